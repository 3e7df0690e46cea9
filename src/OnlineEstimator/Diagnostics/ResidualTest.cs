using OnlineSme.Contrast;
using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>The goodness-of-fit test, which allows for correlated noise and needs no inverse of its covariance.</summary>
/// <remarks>
/// The statistic is shots times the squared residual. Under a right model it is a sum of chi-squares weighted by the eigenvalues
/// of P C P, where C is a shot's covariance and P removes what the fit absorbs; three cumulants give its tail. It is taken inside
/// the basis, where a wrong model shows most and there is least noise, and apart from that outside it.
/// </remarks>
internal sealed class ResidualTest
{
    private readonly ContrastFit _fit;
    private readonly int _count;
    private readonly SquareSum _inside = new();
    private readonly SquareSum _outside = new();

    // H C^j H^T for j = 1 to 3, over all settings.
    private readonly SmallMatrix[] _absorbed;

    public ResidualTest(ContrastFit fit, ModelNoise model, NoiseLevels noise, Widening? widening)
    {
        _fit = fit;
        _count = fit.Tables.Box.Count;
        _absorbed = [new(_count), new(_count), new(_count)];
        fit.Statistics.Active.ForEach(setting => AddSetting(setting, model, noise));
        _inside.AllowFor(fit, _absorbed);
        double calibration = Math.Min(_inside.Value, fit.Calibration?.Errors?.Explained ?? 0);
        _inside.Value -= calibration;

        double factor = widening?.Largest(fit.Tables.Model) ?? 1;
        Slow = _inside.Test(factor);
        GoodnessOfFit? outside = _outside.Test(factor);
        bool outsideFails = outside is { PValue: < TestLevels.OutsideResidual };
        GoodnessOfFit? worse = outsideFails && !(Slow?.PValue < outside!.PValue) ? outside : Slow;
        double excess = _inside.Value - _inside.First + (outsideFails ? _outside.Value - _outside.First : 0);
        Result = worse is null
            ? null
            : worse with { Misfit = excess <= 0 ? 0 : Math.Sqrt(excess / Math.Max(SignalEnergy(), excess)) };
        double margin = TestLevels.Worsened * Math.Sqrt(2 * Math.Max(0, _inside.Second + _outside.Second));

        // A steady misfit grows with the shots, by an eighth until the next review.
        double expected = _inside.First + _outside.First;
        CostLimit = (expected + (1.2 * Math.Max(0, _inside.Value + calibration + _outside.Value - expected)) + margin) / 2;
    }

    /// <summary>Null when the parameters leave nothing to test.</summary>
    public GoodnessOfFit? Result { get; }

    /// <summary>The test inside the basis alone.</summary>
    public GoodnessOfFit? Slow { get; }

    /// <summary>The squared residual there, over what noise should give.</summary>
    public double SlowExcess => _inside.Value / _inside.First;

    /// <summary>False if a setting was left out, because the model's covariance took too much work.</summary>
    public bool Complete { get; private set; } = true;

    /// <inheritdoc cref="Findings.CostLimit"/>
    public double CostLimit { get; }

    /// <param name="model">The model.</param>
    /// <param name="test">A test of its fit.</param>
    /// <param name="suspect">The likeliest, and the misfit that it explains.</param>
    public static EstimateWarning? Warning(Model model, GoodnessOfFit? test, (string What, double Misfit)? suspect)
    {
        if (test is not { PValue: < TestLevels.PoorFit } result || result.Misfit < model.Estimation.MisfitTolerance)
        {
            return null;
        }

        // One that explains under a tenth would only mislead.
        string likeliest = suspect is var (what, misfit) && result.Misfit > 0 && Math.Pow(misfit / result.Misfit, 2) >= 0.1
            ? $"The likeliest suspect is {what}, and would explain "
                + $"{Numerals.Fixed(100 * Math.Min(1, Math.Pow(misfit / result.Misfit, 2)), 0)}% of that. "
            : suspect is null ? "" : "None of the usual suspects explains much of that. ";
        return new(
            WarningCodes.PoorFit,
            $"The model misses the {(model.HasReadout ? "sweep" : "mean record")} by {Numerals.Short(result.Misfit)} "
            + $"of the signal. {likeliest}"
            + "Plot the residuals, and look for a missing term, or for bounds that leave out the truth. "
            + "If a misfit of this size is harmless, set misfit_tolerance above it: the errors then allow for it.",
            Blocking: true);
    }

    private static AlignedMatrix MeasuredCovariance(Moments moments)
    {
        var covariance = new AlignedMatrix(moments.Scatter.Rows, moments.Scatter.Rows);
        TensorPrimitives.Divide(moments.Scatter.Data, moments.Rows - 1, covariance.Data);
        return covariance;
    }

    private void AddSetting(int setting, ModelNoise model, NoiseLevels noise)
    {
        Moments moments = _fit.Statistics[setting];
        ScoreBasis basis = _fit.Tables.Bases[setting];
        bool measured = !moments.NeedsModelCovariance || (noise.Coloured && moments.Rows >= 4);
        if ((measured ? MeasuredCovariance(moments) : model.Coordinates(setting)) is not { } covariance)
        {
            Complete = false;
            return;
        }

        AlignedMatrix residual = _fit.Function.Residual(_fit.Point, _fit.Statistics, setting), coordinates = new(1, basis.Size);
        basis.Project(residual.View, coordinates);
        double within = moments.Shots * TensorPrimitives.SumOfSquares<double>(coordinates.Data);
        double trace = AddInside(covariance, setting);
        _inside.Value += within;
        _inside.Dof = Math.Min(_inside.Dof, measured ? moments.Rows - 1 : noise.RescalingDof);
        if (basis.Size < basis.Length)
        {
            _outside.Value += Math.Max(0, (moments.Shots * TensorPrimitives.SumOfSquares<double>(residual.Data)) - within);
            AddOutside(moments, basis.Length - basis.Size, measured ? null : noise.ExpectedVariance[setting] - trace);
        }
    }

    private double AddInside(AlignedMatrix covariance, int setting)
    {
        int size = covariance.Rows;
        var squared = new AlignedMatrix(size, size);
        MatrixKernels.Multiply(covariance.View, covariance.View, squared.View);
        double trace = Enumerable.Range(0, size).Sum(i => covariance[i, i]);
        _inside.First += trace;
        _inside.Second += TensorPrimitives.SumOfSquares<double>(covariance.Data);
        _inside.Third += TensorPrimitives.Dot<double>(covariance.Data, squared.Data);

        AlignedMatrix projected = _fit.Scores.Projected(setting), power = projected;
        var product = new SmallMatrix(_count);
        foreach (SmallMatrix total in _absorbed)
        {
            var next = new AlignedMatrix(_count, size);
            MatrixKernels.Multiply(power.View, covariance.View, next.View);
            MatrixKernels.Dots(next.View, projected.View, product.Values, _count);
            total.Add(_fit.Statistics.Share(setting), product);
            power = next;
        }

        return trace;
    }

    // Outside the basis only two traces are known. The worst case is white noise plus one strong direction, such as pick-up.
    private void AddOutside(Moments moments, int size, double? modelTrace)
    {
        double trace = Math.Max(0, modelTrace ?? moments.OutsideSquares() / (moments.Rows - 1)), white = trace * trace / size;
        double cautious = modelTrace is null ? moments.OutsideTraceOfSquare * (1 + (8 / Math.Sqrt(moments.Rows))) : 3 * white;
        double square = Math.Clamp(cautious, white, trace * trace);
        _outside.First += trace;
        _outside.Second += square;
        _outside.Third += (white * trace / size) + Math.Pow(square - white, 1.5);
        _outside.Dof = Math.Min(_outside.Dof, Math.Max(1, moments.Rows - 1));
    }

    // Shots times the squared mean record, less its offsets.
    private double SignalEnergy()
    {
        double energy = 0;
        foreach (int s in _fit.Statistics.Active)
        {
            energy += _fit.Statistics[s].Shots * TensorPrimitives.SumOfSquares<double>(_fit.Point.Signal(s, _fit.Mixer));
        }

        return energy;
    }
}
