using OnlineSme.Filtering;
using OnlineSme.Inference;
using OnlineSme.Likelihood;
using OnlineSme.Simulation;

namespace OnlineSme.Planning;

/// <summary>The Fisher information of the binned record, whose inverse is the likelihood's V.</summary>
internal static class FisherInformation
{
    // In table elements visited by blocks of 32 shots: about a second.
    private const double Work = 4e8;

    /// <summary>The Cramer-Rao bound, or null. One seed for all makes a plan the same each time.</summary>
    public static ErrorForecast? Bound(Model model, double[] theta)
    {
        if (PerShot(model, theta, seed: 1) is not { } information)
        {
            return null;
        }

        var box = new ParameterBox(GainParameters.Model(model).Parameters);
        var shot = new Quadratic(box.Count);
        shot.Information.Add(1, information.Scaled(box.Widths));
        shot.Scatter.Add(1, shot.Information);
        return new(model, theta, box, shot, new(box), negligible: 0);
    }

    /// <summary>
    /// The information of one shot, averaged over the settings, on theta and then any calibrated gains.
    /// It comes from up to 32,768 simulated shots,
    /// and is good to a few per cent. Null where the likelihood cannot serve the model at these parameters in bounded work.
    /// </summary>
    /// <exception cref="ArgumentException">The model is undefined at these parameters.</exception>
    public static SmallMatrix? PerShot(Model model, ReadOnlySpan<double> theta, ulong seed)
    {
        if (FilterLimits.Refusal(model) is not null)
        {
            return null;
        }

        try
        {
            double[] point = theta.ToArray();
            Simulator[] simulators = [.. model.Settings.Select((_, setting) => new Simulator(model, point, seed, setting))];
            point = [.. point, .. new double[GainParameters.Count(model)]];
            model = GainParameters.Model(model);
            ShotFilter filter = new WhiteRecords(model).NewFilter();
            filter.MoveTo(point);
            double cost = simulators.Sum(simulator => 2 * simulator.Work)
                + filter.Plans.Sum(plan => plan.Bins.Sum(bin => bin.Work));
            if (cost > 10 * Work)
            {
                return null;
            }

            int blocks = (int)Math.Clamp(Work / cost, 4, Math.Max(4, 1024 / simulators.Length));
            var epoch = new Epoch(point, model);
            var shot = new double[model.ShotLength];
            for (int i = 0; i < 32 * blocks * simulators.Length; i++)
            {
                simulators[i % simulators.Length].Next(shot);
                filter.Add(shot, i % simulators.Length, epoch);
            }

            filter.Flush(epoch);
            return epoch.Shots == 0 ? null : 1.0 / epoch.Shots * epoch.Information;
        }
        catch (ModelException)
        {
            return null;
        }
    }
}
