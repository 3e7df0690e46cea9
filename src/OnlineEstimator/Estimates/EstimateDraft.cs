using OnlineSme.Diagnostics;
using OnlineSme.Fitting;
using OnlineSme.Models;

namespace OnlineSme;

/// <summary>
/// An estimator's raw result in the parameters' own units, from which the immutable <see cref="Estimate"/> is made.
/// </summary>
internal sealed record EstimateDraft(EstimatorKind Kind, long Shots, List<EstimateWarning> Warnings)
{
    public double[]? Theta { get; init; }

    /// <summary>p x p; NaN for a parameter that is not determined.</summary>
    public double[]? VHat { get; init; }

    /// <summary>The degrees of freedom of V-hat.</summary>
    public double Dof { get; init; } = double.PositiveInfinity;

    public CovarianceSource Source { get; init; }

    public Findings Findings { get; init; } = Findings.None;

    public static EstimateDraft Of(EstimatorKind kind, ContrastFit fit)
    {
        SampleSizes sizes = fit.Sizes;
        if (!fit.Defined)
        {
            return new(kind, sizes.Shots, [sizes.Shots == 0 ? QuickChecks.NoShots : QuickChecks.Undefined]);
        }

        var warnings = new List<EstimateWarning>();
        QuickChecks.Run(fit, warnings);
        warnings.AddRange(fit.Findings.Warnings);

        (ParameterBox box, Sandwich sandwich) = (fit.Prepared.Box, fit.Sandwich);
        (double[] theta, double[] v) = (new double[box.Count], new double[box.Count * box.Count]);
        box.ToTheta(fit.Point.X, theta);
        for (int at = 0; at < v.Length; at++)
        {
            (int a, int b) = Math.DivRem(at, box.Count);
            bool determined = sandwich.Bread.Determines(a) && sandwich.Bread.Determines(b);
            v[at] = determined ? sandwich.VHat[at] * (box.Widths[a] * box.Widths[b]) : double.NaN;
        }

        // A lone shot has no scatter, which must not pass for an error of zero.
        return new(kind, sizes.Shots, warnings)
        {
            Theta = theta,
            VHat = sizes.FewestRows < 2 || fit.Findings.CovarianceMissing ? null : v,
            Dof = Math.Min(sizes.FewestRows - 1, fit.Findings.NoiseDof),
            Source = sizes.Source,
            Findings = fit.Findings,
        };
    }

    public Estimate Finish(Model model, IReadOnlyList<DriftAlarm> alarms)
    {
        (int count, double confidence) = (model.Parameters.Count, model.Estimation.Confidence);
        Widening? widening = Findings.Widening;
        double dof = Math.Max(1, Math.Min(Dof, widening?.Dof ?? Dof));
        double once = VHat is null ? 0 : Intervals.Fixed(confidence, dof);
        double always = VHat is null ? 0 : Intervals.Anytime(confidence, dof, Shots);
        double Widened(int a, int b) => widening is null ? 1 : Math.Sqrt(widening.Factors[a] * widening.Factors[b]);
        double Covariance(int a, int b) => VHat![(a * count) + b] / Shots * Widened(a, b);

        var parameters = new ParameterEstimate[count];
        for (int a = 0; a < count; a++)
        {
            double? error = VHat is not null && Math.Sqrt(Covariance(a, a)) is double root && double.IsFinite(root) ? root : null;
            Interval? Around(double errors) =>
                error is double e && double.IsFinite(errors * e) ? new(Theta![a] - (errors * e), Theta[a] + (errors * e)) : null;
            Interval? anytime = Kind == EstimatorKind.Window ? null : Around(always);
            parameters[a] = new(model.Parameters[a].Name, model.Parameters[a].Unit, Theta?[a], error, Around(once), anytime);
        }

        for (int i = 0; i < Warnings.Count; i++)
        {
            if (model.Estimation.Accept.Contains(Warnings[i].Code))
            {
                Warnings[i] = Warnings[i] with { Blocking = false };
            }
        }

        bool whole = VHat is not null && Array.TrueForAll(VHat, double.IsFinite);
        return new()
        {
            Estimator = Kind,
            Shots = Shots,
            Warnings = Warnings,
            Parameters = parameters,
            VHat = whole ? Matrix(count, (a, b) => VHat![(a * count) + b]) : null,
            Covariance = whole ? Matrix(count, Covariance) : null,
            CovarianceSource = Source,
            Confidence = confidence,
            Fit = Findings.Fit,
            DriftAlarms = alarms,
        };
    }

    private static double[][] Matrix(int size, Func<int, int, double> element)
    {
        var rows = new double[size][];
        for (int a = 0; a < size; a++)
        {
            rows[a] = new double[size];
            for (int b = 0; b < size; b++)
            {
                rows[a][b] = element(a, b);
            }
        }

        return rows;
    }
}
