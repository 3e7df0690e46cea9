using OnlineSme.Filtering;
using OnlineSme.Likelihood;
using OnlineSme.Models;
using OnlineSme.Simulation;

namespace OnlineSme.Tests.Likelihood;

/// <summary>Simulates shots and filters them.</summary>
internal static class FilterRuns
{
    public static double[] Simulate(Model model, double[] theta, int count, ulong seed, int setting = 0)
    {
        var shots = new double[count * model.ShotLength];
        new Simulator(model, theta, seed, setting).Next(shots);
        return shots;
    }

    public static Epoch Filter(
        ShotFilter filter, Model model, double[] theta, double[] shots, int setting = 0, int[][]? merging = null)
    {
        var epoch = new Epoch(theta, model) { LogLikelihoods = [] };
        filter.MoveTo(theta, merging);
        for (int at = 0; at < shots.Length; at += model.ShotLength)
        {
            filter.Add(shots.AsSpan(at, model.ShotLength), setting, epoch);
        }

        filter.Flush(epoch);
        return epoch;
    }

    public static double[] Shifted(double[] theta, int parameter, double by) =>
        [.. theta.Select((value, a) => a == parameter ? value + by : value)];
}
