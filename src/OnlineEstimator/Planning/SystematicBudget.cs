using OnlineSme.Diagnostics;
using OnlineSme.Models.Compilation;

namespace OnlineSme.Planning;

/// <summary>What may be wrong in a model, each with the unit of its size.</summary>
internal enum SystematicEffect
{
    /// <summary>Of a channel, in the time unit.</summary>
    Delay,

    /// <summary>An error of one channel's gain or of all, as a share of it.</summary>
    Gain,

    /// <summary>A parameter's standard deviation from shot to shot.</summary>
    Spread,

    /// <summary>An error of a number under <c>[definitions]</c>.</summary>
    Definition,
}

/// <summary>One line of a <see cref="SystematicBudget"/>.</summary>
/// <param name="Effect">What is wrong.</param>
/// <param name="Of">The channel, parameter or definition; null for all channels.</param>
/// <param name="Tolerances">
/// For each quantity, the size that moves it by one error, with the worse sign. Null where no size within reason does.
/// </param>
internal sealed record Systematic(SystematicEffect Effect, string? Of, double?[] Tolerances);

/// <summary>How large each flaw of the model may be before it moves the contrast's estimate by its planned error.</summary>
/// <remarks>A flaw that adds d to the mean record moves the estimate by I^-1 G d, with any priors in I.</remarks>
internal sealed class SystematicBudget
{
    /// <summary>Each takes a few compilations of the model.</summary>
    public const int MostDefinitions = 32;

    private readonly ExperimentPlan _plan;
    private readonly Model _model;
    private readonly long _shots;
    private readonly double?[] _errors;

    private SystematicBudget(ExperimentPlan plan, long shots)
    {
        _plan = plan;
        _model = plan.Tables.Model;
        _shots = shots;
        _errors = [.. _model.Quantities.Names.Select((_, q) => plan.Errors.Error(q, shots))];
    }

    /// <summary>No lines if no wanted quantity has an error.</summary>
    public static List<Systematic> Of(ExperimentPlan plan, long shots, CancellationToken stop)
    {
        var budget = new SystematicBudget(plan, shots);
        return plan.Tables.Model.Quantities.Wanted.Any(plan.Errors.Determines)
            ? [.. budget.OfSuspects(), .. budget.OfDefinitions(stop)]
            : [];
    }

    // The directions for the two signs of a delay give one line.
    private IEnumerable<Systematic> OfSuspects() =>
        from each in Shifts()
        let line = Describe(each.Suspect, each.Shift)
        where line is not null
        group line by (line.Effect, line.Of) into signs
        orderby signs.Key.Effect
        select signs.First() with { Tolerances = [.. _errors.Select((_, q) => signs.Min(sign => sign.Tolerances[q]))] };

    // For a unit of each suspect's size, in the parameters' own units.
    private IEnumerable<(Suspect Suspect, double[] Shift)> Shifts()
    {
        var directions = new SuspectDirections(_plan.Tables);
        int p = _plan.Theta.Length;
        double[][] pulls = [.. directions.All.Select(_ => new double[p])];
        foreach (int s in _plan.Statistics.Active)
        {
            AlignedMatrix rows = directions.At(_plan.Point, s, null);
            foreach (var (i, pull) in pulls.Index())
            {
                _plan.AddPull(s, rows.Slice(p + i, 1), pull);
            }
        }

        SmallMatrix bread = _plan.Errors.After(_shots).Bread.Inverse;
        return directions.All.Zip(
            pulls, (suspect, pull) => (suspect, (bread * pull).Zip(_plan.Tables.Box.Widths, (x, width) => x * width).ToArray()));
    }

    private Systematic? Describe(Suspect suspect, double[] shift)
    {
        Linearised[] at = _model.Quantities.At(_plan.Theta);
        double?[] Sizes(double most, double power = 1) =>
            [.. _errors.Select((error, q) => Math.Pow((error ?? double.NaN) / Math.Abs(at[q].Along(shift)), power))
                .Select(size => size <= most ? size : (double?)null)];
        int k = suspect.Index;
        return suspect.Kind switch
        {
            SuspectKind.Delay when _plan.Tables.Shifted is not null =>
                new(SystematicEffect.Delay, _model.Converters[k].Path.Name, Sizes(_model.Record.Dt * _model.Record.Samples)),

            // A calibrated gain is measured, and its error is among the statistical ones.
            SuspectKind.Strength when k == Suspect.Everywhere && !_model.Systems[0].Calibrates =>
                new(SystematicEffect.Gain, null, Sizes(1)),
            SuspectKind.Strength when k != Suspect.Everywhere && !_model.Converters[k].Path.Calibrate =>
                new(SystematicEffect.Gain, _model.Converters[k].Path.Name, Sizes(1)),

            // The shift goes with the variance.
            SuspectKind.Spread => Spread(k, Sizes(_plan.Tables.Box.Widths[k], power: 0.5), at),
            _ => null,
        };
    }

    private Systematic Spread(int parameter, double?[] firstOrder, Linearised[] at)
    {
        var error = new SpreadError(_plan, _shots, parameter);
        double? Size(int q) => firstOrder[q] is double size ? error.Refine(size, at[q], _errors[q]!.Value) : null;
        return new(SystematicEffect.Spread, _model.Parameters[parameter].Name, [.. firstOrder.Select((_, q) => Size(q))]);
    }

    private IEnumerable<Systematic> OfDefinitions(CancellationToken stop)
    {
        foreach (var (name, value) in ModelVariants.NumericDefinitions(_model).Take(MostDefinitions))
        {
            if (new DefinitionError(_plan, _shots, name, value, stop).Biases() is { } biases)
            {
                yield return new(
                    SystematicEffect.Definition,
                    name,
                    [.. biases.Zip(_errors, (bias, error) => error is null ? null : bias.SizeThatGives(error.Value))]);
            }
        }
    }
}
