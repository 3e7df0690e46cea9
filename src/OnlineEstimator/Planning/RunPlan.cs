using OnlineSme.Contrast;
using OnlineSme.Filtering;

namespace OnlineSme.Planning;

/// <summary>What a run at given parameters can determine, how many shots that takes, and what would bias it.</summary>
/// <remarks>Quantities are numbered as in <see cref="Quantities"/>.</remarks>
internal sealed class RunPlan
{
    // The least that is planned for, where the wanted precision names no number of shots.
    private const long UsualShots = 10_000;

    private const string NoStart = "It starts from the contrast, so the mean record must change with every parameter.";

    private readonly Dictionary<(EstimatorKind, int), ShotBudget> _budgets = [];

    /// <param name="model">The model.</param>
    /// <param name="theta">The parameters to plan at.</param>
    /// <param name="halfWidths">The wanted half-width of each quantity's interval; null where any will do.</param>
    /// <param name="stop">Ends the work.</param>
    /// <param name="shots">The run's length, if it is not to follow from the half-widths.</param>
    /// <exception cref="ArgumentException">The model is undefined at these parameters.</exception>
    public RunPlan(Model model, double[] theta, double?[] halfWidths, CancellationToken stop, long? shots = null)
    {
        Model = model;
        Theta = theta;
        HalfWidths = halfWidths;
        Contrast = new(new ContrastTables(model, null, stop), theta);
        Rivals = Contrast.Rivals();
        Sampling = Contrast.Sampling();
        Shots = shots ?? Budget(EstimatorKind.Contrast).Fixed
            ?? Aims.Select(q => Budget(EstimatorKind.Contrast, q).Fixed ?? 0).Append(UsualShots).Max();
        Truncation = Contrast.Truncation(Shots);
        Systematics = SystematicBudget.Of(Contrast, Shots, stop);
        stop.ThrowIfCancellationRequested();

        bool starts = model.Parameters.Index().All(p => Contrast.Errors.Feels(p.Index) || p.Item.Prior is not null);
        string? refusal = FilterLimits.RefusalAfterTrial(model) ?? (starts ? null : NoStart);
        Likelihood = refusal is null ? FisherInformation.Bound(model, theta) : null;
        LikelihoodRefusal =
            Likelihood is null ? refusal ?? "Its filter would be too costly for this model at these values." : null;
    }

    public Model Model { get; }

    public double[] Theta { get; }

    public double?[] HalfWidths { get; }

    public ExperimentPlan Contrast { get; }

    public IReadOnlyList<Rival> Rivals { get; }

    public EstimateWarning? Sampling { get; }

    /// <summary>The planned run's. The truncation and the systematic errors are set against the errors after these.</summary>
    public long Shots { get; }

    public EstimateWarning? Truncation { get; }

    public IReadOnlyList<Systematic> Systematics { get; }

    public ErrorForecast? Likelihood { get; }

    /// <summary>Why there is no <see cref="Likelihood"/>.</summary>
    public string? LikelihoodRefusal { get; }

    /// <summary>Whether all points that give this mean record, and suit the priors, agree on what is wanted.</summary>
    public bool Identifiable =>
        Model.Quantities.Wanted.All(Contrast.Errors.Determines) && Rivals.All(rival => rival.Shots is not null);

    /// <summary>Those on a bound, where a fit is often not usable.</summary>
    public IEnumerable<string> AtBound =>
        Model.Parameters.Where((p, a) => !p.Periodic && (Theta[a] == p.Min || Theta[a] == p.Max)).Select(p => p.Name);

    /// <summary>The quantities that have a wanted half-width.</summary>
    public IEnumerable<int> Aims => Enumerable.Range(0, HalfWidths.Length).Where(q => HalfWidths[q] is not null);

    public ErrorForecast? Errors(EstimatorKind kind) => kind == EstimatorKind.Likelihood ? Likelihood : Contrast.Errors;

    /// <summary>How many times fewer shots the likelihood needs than the contrast, in a long run.</summary>
    public double? Saving(int q) => Contrast.Errors.Limit(q) / Likelihood?.Limit(q);

    public ShotBudget Budget(EstimatorKind kind, int q)
    {
        if (Errors(kind) is not { } errors || !errors.Determines(q) || HalfWidths[q] is not { } halfWidth)
        {
            return new(null, null);
        }

        return _budgets.GetValueOrDefault((kind, q))
            ?? (_budgets[(kind, q)] = ShotBudget.For(Model, shots => errors.Error(q, shots), halfWidth));
    }

    /// <summary>The shots that reach every wanted precision.</summary>
    public ShotBudget Budget(EstimatorKind kind) => ShotBudget.Largest([.. Aims.Select(q => Budget(kind, q))]);
}
