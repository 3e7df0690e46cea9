using OnlineSme.Inference;

namespace OnlineSme.Sweeps;

/// <summary>
/// Finds one point that contradicts all others and drags the fit with it. In its cell, it would pass for noise.
/// </summary>
/// <remarks>
/// Leaving out a point with residual r and leverage h takes shots |r|^2 / (1 - h) off the squares, and moves the estimate by
/// share I^-1 G r / (1 - h). Both are set against the noise that the other points leave.
/// </remarks>
internal static class WildPoint
{
    // In standard errors. Results that are far from normal make the level unsure, so a point must also matter this much.
    private const double LeastShift = 2, Level = 1e-3;

    // Nothing else tells what such a point should be.
    private const double MostLeverage = 0.99;

    /// <summary><c>poor_fit</c>, for the worst such point.</summary>
    public static EstimateWarning? Warning(SweepFit fit)
    {
        int columns = fit.Model.Columns.Count;
        double squares = fit.Noise.Pooled.Trace * fit.Noise.ResidualDof / columns, dof = fit.Noise.ResidualDof - columns;
        SmallMatrix bread = fit.Sandwich.Bread.Inverse;
        var influence = new Complex[fit.Box.Count];
        (int Point, int Parameter, double Shift, double Deviation) worst = (-1, 0, LeastShift, 0);
        foreach (int j in fit.Statistics.Active)
        {
            Span<Complex> slopes = fit.Point.Values[j][1..];
            SweepNoise.Influence(bread, slopes, influence);
            double share = fit.Statistics.Share(j), leverage = SweepNoise.Leverage(share / columns, influence, slopes);
            Complex residual = fit.Residual(j);
            double own = fit.Statistics[j].Shots * Noise.Dot(residual, residual) / (1 - leverage);
            if (fit.Statistics[j].Rows >= SweepResiduals.FewestRows || leverage > MostLeverage || !(own > 0))
            {
                continue;
            }

            // Where the fit is far from linear, the point may seem to hold more than all the squares.
            double noise = Math.Max(squares - own, 1e-4 * squares) / dof;
            for (int a = 0; a < influence.Length; a++)
            {
                double shift = Math.Abs(share * Noise.Dot(influence[a], residual))
                    / ((1 - leverage) * Math.Sqrt(noise * bread[a, a] / fit.Shots));
                if (fit.Model.Quantities.Matters[a] && shift > worst.Shift
                    && Tails.ChiSquare(own / noise, columns, dof) < Level / fit.Statistics.Active.Length)
                {
                    worst = (j, a, shift, Math.Sqrt(own / noise));
                }
            }
        }

        return worst.Point < 0 ? null : new(
            WarningCodes.PoorFit,
            $"The result at {Where(fit, worst.Point)} lies {Numerals.Short(worst.Deviation, 2)} standard deviations from what "
            + $"the other points give, and moves {fit.Model.Parameters[worst.Parameter].Name} by "
            + $"{Numerals.Short(worst.Shift, 2)} errors. Leave it out, or add to the model what happens there.",
            Blocking: true);
    }

    private static string Where(SweepFit fit, int point) => string.Join(", ", fit.Model.Controls
        .Select((control, c) => $"{control.Name} = {Numerals.Short(fit.Points[point][1 + c], 6)}")
        .Prepend(fit.Model.Settings[fit.Points.Setting(point)]).Where(part => part.Length > 0));
}
