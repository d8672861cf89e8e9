// The paper's Protocol 2 on ns-3's energy framework, as a baseline for the compiled engine.
//
// It is as lean as the framework allows: one event and one battery update a block, the second
// hop's gain drawn only when it is used, and no packets, PHY or records.
//
// Usage: protocol_2 BLOCKS. Prints the throughput, and the CPU seconds that the run took.

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <ctime>

#include "ns3/basic-energy-source.h"
#include "ns3/core-module.h"
#include "ns3/device-energy-model.h"
#include "ns3/energy-harvester.h"

namespace ns3::energy {} // Later releases moved the framework here.

using namespace ns3;
using namespace ns3::energy;

namespace {

const double SOURCE_W = std::pow(10.0, 1.6), RELAY_W = std::pow(10.0, -3.4);
constexpr double FIRST_LOSS = 35.0 * 35.0 * 35.0, SECOND_LOSS = 10.0 * 10.0 * 10.0;
constexpr double RELAY_NOISE_W = 1e-10, DESTINATION_NOISE_W = 1e-13;
constexpr double EFFICIENCY = 0.5, THRESHOLD = 1e6, BLOCK_S = 1.0, VOLTS = 1.0;
// The framework takes an empty source for a dead one, so the relay never touches this reserve.
constexpr double RESERVE_J = 1.0;

class Rectifier : public EnergyHarvester {
  public:
    double watts = 0.0;

  private:
    double DoGetPower() const override { return watts; }
};

class Radio : public DeviceEnergyModel {
  public:
    double watts = 0.0;

    void SetEnergySource(Ptr<EnergySource>) override {}
    double GetTotalEnergyConsumption() const override { return 0.0; }
    void ChangeState(int) override {}
    void HandleEnergyDepletion() override {}
    void HandleEnergyRecharged() override {}
    void HandleEnergyChanged() override {}

  private:
    double DoGetCurrentA() const override { return watts / VOLTS; }
};

class Relay {
  public:
    explicit Relay(long blocks) : m_left(blocks) {
        m_battery->SetInitialEnergy(RESERVE_J);
        m_battery->SetSupplyVoltage(VOLTS);
        // Every change of flow updates the battery, so it needs no periodic update.
        m_battery->SetEnergyUpdateInterval(Seconds(2 * BLOCK_S * blocks));
        m_battery->ConnectEnergyHarvester(m_rectifier);
        m_battery->AppendDeviceEnergyModel(m_radio);
    }

    void OpenBlock() {
        const double stored_j = m_battery->GetRemainingEnergy() - RESERVE_J;
        const double received_w = SOURCE_W * m_firstHop->GetValue() / FIRST_LOSS;
        const bool sends = stored_j >= RELAY_W * BLOCK_S / 2;
        m_rectifier->watts = sends ? 0.0 : EFFICIENCY * received_w;
        // The mean over the receive and transmit slots spares an event between them.
        m_radio->watts = sends ? RELAY_W / 2 : 0.0;
        if (sends) {
            const double first = received_w / RELAY_NOISE_W;
            const double second =
                RELAY_W * m_secondHop->GetValue() / (SECOND_LOSS * DESTINATION_NOISE_W);
            delivered += first * second / (first + second + 1) >= THRESHOLD;
        }
        if (--m_left > 0) {
            Simulator::Schedule(m_block, &Relay::OpenBlock, this);
        } else {
            Simulator::Stop();
        }
    }

    long delivered = 0;

  private:
    long m_left;
    Time m_block = Seconds(BLOCK_S);
    Ptr<BasicEnergySource> m_battery = CreateObject<BasicEnergySource>();
    Ptr<Rectifier> m_rectifier = CreateObject<Rectifier>();
    Ptr<Radio> m_radio = CreateObject<Radio>();
    Ptr<ExponentialRandomVariable> m_firstHop = CreateObject<ExponentialRandomVariable>();
    Ptr<ExponentialRandomVariable> m_secondHop = CreateObject<ExponentialRandomVariable>();
};

} // namespace

int main(int argc, char** argv) {
    const long blocks = argc == 2 ? std::atol(argv[1]) : 0;
    if (blocks < 1) {
        std::fprintf(stderr, "usage: %s BLOCKS\n", argv[0]);
        return 2;
    }
    Relay relay(blocks);
    Simulator::ScheduleNow(&Relay::OpenBlock, &relay);
    const std::clock_t begin = std::clock();
    Simulator::Run();
    const double seconds = static_cast<double>(std::clock() - begin) / CLOCKS_PER_SEC;
    std::printf("%.9f %.6f\n", 0.5 * relay.delivered / blocks, seconds);
    Simulator::Destroy();
}
