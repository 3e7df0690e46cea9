namespace OnlineSme.Models;

/// <summary>When a live experiment recomputes its estimate.</summary>
public enum RefitPolicy
{
    /// <summary>Whenever no shot is waiting; refits merge when shots come faster than fits.</summary>
    WhenIdle,

    /// <summary>After every shot, holding the sources back if need be.</summary>
    EveryShot,
}

/// <summary>The <c>[estimation]</c> table.</summary>
public sealed record EstimationOptions
{
    /// <summary>When a live experiment recomputes its estimate.</summary>
    public RefitPolicy Refit { get; init; }

    /// <summary>Whether the likelihood estimator runs beside the contrast.</summary>
    public bool Likelihood { get; init; }

    /// <summary>The number of recent shots behind the window estimator; 0 turns it off.</summary>
    public long Window { get; init; }

    /// <summary>Whether the window also fits each parameter's rate, and gives its present value.</summary>
    public bool Trend { get; init; }

    /// <summary>The level of the intervals.</summary>
    public double Confidence { get; init; } = 0.95;

    /// <summary>A misfit below this fraction of the signal widens the errors, and raises no <c>poor_fit</c>.</summary>
    public double MisfitTolerance { get; init; }

    /// <summary>Codes of warnings that still show, but leave the estimate usable.</summary>
    public IReadOnlyList<string> Accept { get; init; } = [];
}
