using OnlineSme.Filtering;
using OnlineSme.Likelihood;
using OnlineSme.Models;
using OnlineSme.Simulation;

namespace OnlineSme.Benchmarks.Speed;

/// <summary>Simulating a shot, and filtering one with derivatives, beside QuTiP's smesolve.</summary>
internal static class TrajectoryBenchmark
{
    private const int Shots = 2048;

    public static async Task RunAsync()
    {
        (Model model, double[] truth) = (Case.Paper.Model, Case.Paper.Truth);
        var shots = new double[Shots * model.ShotLength];
        var simulator = new Simulator(model, truth, seed: 1);
        double simulating = Timing.Median(() => Timing.Seconds(() => simulator.Next(shots)) / Shots);

        var filter = new ShotFilter(model);
        filter.MoveTo(truth);
        double filtering = Timing.Median(() => Timing.Seconds(() =>
        {
            var epoch = new Epoch(truth, model);
            for (int i = 0; i < Shots; i++)
            {
                filter.Add(shots.AsSpan(i * model.ShotLength, model.ShotLength), 0, epoch);
            }
        }) / Shots);

        // One step per bin is the least that smesolve can take, so no equal accuracy is cheaper.
        double qutip = (await Peer.RunAsync("trajectories.py", "1", "200")).GetProperty("seconds").GetDouble();
        Report.Table("One shot of the paper's qubit", "OnlineSme", "smesolve, one step a bin", "Ratio");
        Report.Row("Simulated", Report.Time(simulating), Report.Time(qutip), Report.Number(qutip / simulating));
        Report.Row("Filtered, with derivatives", Report.Time(filtering), Report.Time(qutip), Report.Number(qutip / filtering));
    }
}
