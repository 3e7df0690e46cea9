using OnlineSme.Filtering;

namespace OnlineSme.Likelihood;

/// <summary>A <see cref="ShotFilter"/> that makes the epochs which it fills. It may carry a probe.</summary>
/// <param name="filter">The filter of the model, or of the probe's.</param>
/// <param name="model">The model whose parameters are fitted.</param>
/// <param name="probe">The probe, if any.</param>
internal sealed class EpochFilter(ShotFilter filter, Model model, EfficiencyProbe? probe = null)
{
    public ShotFilter Shots => filter;

    /// <summary>Moves the filter to an epoch's parameters.</summary>
    /// <inheritdoc cref="ShotFilter.MoveTo"/>
    public void Resume(Epoch epoch) => filter.MoveTo(probe?.Insert(epoch.Theta, 1) ?? epoch.Theta);

    /// <summary>Moves the filter as near to the parameters as it can, and begins an epoch there.</summary>
    /// <inheritdoc cref="ShotFilter.MoveTo"/>
    public Epoch Begin(double[] theta, int[][]? merging = null)
    {
        double[] reached = filter.MoveNear(probe?.Insert(theta, 1) ?? theta, merging);
        return new(probe?.Remove(reached) ?? reached, model, probe);
    }
}
