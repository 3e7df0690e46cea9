using OnlineSme.Dynamics;
using OnlineSme.Simulation;

namespace OnlineSme.Filtering;

/// <summary>
/// The filter under <c>[spread]</c>, where a shot's likelihood is L(theta) = sum_n w_n L(theta, z_n) over draws z_n.
/// </summary>
/// <remarks>
/// That is one linear filter, whose state is the copies w_n rho_n side by side, [part, node, element]. The trace of a copy is its
/// posterior weight, so scores and innovations are those given the record so far, and all that is checked of them still holds.
///
/// The nodes are evenly spaced in s, as in <see cref="SpreadQuadrature"/>, but a shot's posterior may be far narrower than the
/// spread. So the spacing shrinks until moving all nodes changes neither the likelihoods nor the scores of simulated shots.
/// </remarks>
internal sealed class Mixture
{
    public const int MostNodes = 400;

    private const double Reach = 5, FirstSpacing = 1.2, Shrinking = 0.7;

    // The golden section of a spacing, of which no multiple is a whole one.
    private const double Shift = 0.381966;

    // The root mean square of the change in a shot's log-likelihood, and the share of the information that the change in its
    // score may have. The estimate's bias is of second order in these.
    private const double MostChange = 5e-3, MostShare = 1e-3;
    private const int TrialShots = 64;

    private readonly FilterEquations _equations;
    private readonly SpreadPoint _point;
    private readonly int[] _merging;
    private readonly int _budget;

    private Mixture(FilterEquations equations, double[] theta, int[]? merging, int budget)
    {
        _equations = equations;
        _budget = budget;
        _point = new(equations.Full);
        _point.MoveTo(theta);

        // The bins must suit the faster of the likely draws.
        _merging = merging ?? SpreadPoint.Around(equations.Full, theta)
            .Select(point => new FilterPlan(equations, point, null, budget, mayStep: false).Merging).MaxBy(bins => bins.Length)!;
    }

    /// <summary>Why the likelihood cannot serve this setting's spread, or null.</summary>
    public static string? Refusal(MonitoredSystem system)
    {
        bool IsDrawn(int slot) => system.Coefficients.DependsOnDraw(slot, system.Spread.Draws[0].Index);
        string? reason = system.Spread is null ? null
            : system.Spread.Draws.Length > 1 ? "several values at once, because it would run hundreds of filters for each shot"
            : !system.IsIdeal ? "a model with a delay, carrier, filter, response_time, calibrate or a moving offset"
            : system.Columns.Any(column => IsDrawn(column.Gain) || IsDrawn(column.Offset)) ? "a gain or an offset"
            : null;
        return reason is null ? null : $"The likelihood cannot serve a [spread] in {reason}. Use the contrast.";
    }

    /// <summary>One setting's plan, which depends on the arguments alone. See <see cref="FilterPlan"/>.</summary>
    /// <exception cref="ModelException">The filter cannot be made accurate; the message is the end of a sentence.</exception>
    public static FilterPlan Plan(Model model, int setting, FilterEquations equations, double[] theta, int[]? merging, int budget)
    {
        var mixture = new Mixture(equations, theta, merging, budget);
        double[][] shots = Simulate(model, setting, theta);
        double[] widths = new ParameterBox(model.Parameters).Widths;
        for (double spacing = FirstSpacing; 2 * Reach / spacing < MostNodes; spacing *= Shrinking)
        {
            FilterPlan plan = mixture.At(spacing, 0);
            if (Agree(mixture.Try(plan, shots), mixture.Try(mixture.At(spacing, Shift), shots), widths))
            {
                return plan;
            }
        }

        throw new ModelException(
            $"one shot fixes '{equations.Full.Spread!.Draws[0].Name}' so closely, beside its spread, that {MostNodes} filters "
            + "cannot follow it. Use a shorter record.");
    }

    private static double[][] Simulate(Model model, int setting, double[] theta)
    {
        var shots = new double[TrialShots * model.ShotLength];
        try
        {
            new Simulator(model, theta, seed: 1, setting).Next(shots);
        }
        catch (Exception error) when (error is ArgumentException or ModelException)
        {
            throw new ModelException("some draws of [spread] leave the model undefined or too stiff there. Narrow the bounds.");
        }

        return [.. shots.Chunk(model.ShotLength)];
    }

    private static bool Agree(Trial?[] first, Trial?[] second, double[] widths)
    {
        // A parameter without information has a score of rounding alone.
        const double Rounding = 1e-12;
        var pairs = first.Zip(second).Where(pair => pair.First is not null && pair.Second is not null).ToList();
        double Change(Func<Trial, double> of) => pairs.Average(pair => Math.Pow(of(pair.First!) - of(pair.Second!), 2));
        if (pairs.Count < first.Length - 1 || !(Change(trial => trial.LogLikelihood) <= MostChange * MostChange))
        {
            return false;
        }

        double[] information = [.. widths.Select((width, a) => pairs.Average(pair => Math.Pow(width * pair.First!.Score[a], 2)))];
        return Enumerable.Range(0, widths.Length).All(a =>
            Change(trial => widths[a] * trial.Score[a]) <= (MostShare * information[a]) + (Rounding * information.Max()));
    }

    private FilterPlan At(double spacing, double shift)
    {
        int last = (int)Math.Ceiling(Reach / spacing);
        double[] nodes =
            [.. Enumerable.Range(-last, (2 * last) + 1).Select(n => (n + shift) * spacing).Where(s => Math.Abs(s) <= Reach)];
        double[] weights = [.. nodes.Select(s => Math.Exp(-s * s / 2))];
        TensorPrimitives.Divide(weights, weights.Sum(), weights);

        // With a mean of exactly 0, a width near 0 takes nothing from the score of the value that it spreads.
        double mean = TensorPrimitives.Dot<double>(nodes, weights);
        FilterPlan Node(double s) => _point.Draw([s - mean])
            ? new(_equations, [.. _point.Point], _merging, _budget / nodes.Length, mayStep: false)
            : throw new ModelException("the model is undefined there. Narrow the bounds.");
        return FilterPlan.Mix([.. nodes.Select(Node)], weights);
    }

    // Null for a wild shot.
    private Trial?[] Try(FilterPlan plan, double[][] shots)
    {
        var block = new BlockFilter<Quad<NativeRegister>>(_equations, 0, plan.Copies);
        var trials = new Trials(_equations.Parameters);
        foreach (double[] shot in shots)
        {
            if (block.Buffer(shot, plan))
            {
                block.Flush(plan, trials);
            }
        }

        block.Flush(plan, trials);
        return [.. trials.Shots];
    }

    private sealed record Trial(double LogLikelihood, double[] Score);

    private sealed class Trials(int parameters) : IFilterSums
    {
        public List<Trial?> Shots { get; } = [];

        public bool NeedsLikelihoods => true;

        public void Add(ReadOnlySpan<double> findings, int setting, int bins, double logLikelihood) =>
            Shots.Add(new(logLikelihood, [.. findings[..parameters]]));

        public void AddWild() => Shots.Add(null);
    }
}
