namespace OnlineSme.Inference;

/// <summary>The errors and intervals of every reported quantity at one fit.</summary>
/// <remarks>
/// A quantity f with slopes g has the variance g C g^T. Its interval is the range of f along theta + z C g^T / sd, for |z| up to
/// the interval's half-width. For a monotonic function of one parameter, that is exactly the image of the parameter's interval.
/// </remarks>
internal sealed class ErrorBars
{
    // The points on each side at which a derived quantity is followed.
    private const int Steps = 4;

    // Between those points, only a pole takes it so many times further than their range.
    private const double PoleGrowth = 30;

    private readonly LocalFit _fit;
    private readonly EstimatorKind _kind;
    private readonly Model _model;
    private readonly Linearised[] _at;
    private readonly double[] _errors;
    private (double Dof, double Once, double Always) _widths;

    public ErrorBars(LocalFit fit, EstimatorKind kind, Model model)
    {
        _fit = fit;
        _kind = kind;
        _model = model;
        _at = fit.Theta is null ? [] : model.Quantities.At(fit.Theta);
        Covariance = fit.Covariance();
        _errors = Array.ConvertAll(_at, quantity =>
            Covariance is not null && Sandwich.Determines(fit.NullDirections, quantity.Slopes) && double.IsFinite(quantity.Value)
                ? Math.Sqrt(Covariance.Quadratic(quantity.Slopes))
                : double.NaN);
    }

    /// <summary>That of the parameters, with every widening.</summary>
    public SmallMatrix? Covariance { get; }

    /// <summary>The wanted quantity that a step of the parameters moves by the most errors. Null if none has an error.</summary>
    public (string Name, double Change, double Errors)? MostMovedBy(double[] step) =>
        _model.Quantities.Wanted.Where(q => q < _errors.Length && _errors[q] > 0)
            .Select(q => (_model.Quantities.Names[q], _at[q].Along(step), Math.Abs(_at[q].Along(step)) / _errors[q]))
            .OrderByDescending(moved => moved.Item3).Cast<(string, double, double)?>().FirstOrDefault();

    /// <summary>The parameters, and then the derived quantities.</summary>
    public ParameterEstimate[] Describe()
    {
        var all = new ParameterEstimate[_model.Quantities.Count];
        for (int q = 0; q < all.Length; q++)
        {
            all[q] = Describe(q);
        }

        return all;
    }

    /// <summary>The warning for a derived quantity that has no error, though the parameters have theirs.</summary>
    public EstimateWarning? WithoutError(ParameterEstimate[] all) =>
        _model.Derived.Count > 0 && Covariance is not null
        && !_fit.Warnings.Any(warning => warning is { Code: WarningCodes.NotIdentifiable, Blocking: true })
        && all.Skip(_model.Parameters.Count).FirstOrDefault(each => each.Interval is null) is { } lacking
            ? new(
                WarningCodes.NotIdentifiable,
                $"{lacking.Name} is undefined, infinite or without a slope within the errors of this estimate. "
                + "Take more shots, or narrow the bounds to where it is smooth.",
                Blocking: true)
            : null;

    private static double? Finite(double value) => double.IsFinite(value) ? value : null;

    private static double FarSide(Interval range, double value) => Math.Max(value - range.Lower, range.Upper - value);

    private bool IsVeryFlat(int q) => _fit.Flattening is { } all && Enumerable.Range(0, all.Length)
        .Any(a => _at[q].Slopes[a] != 0 && Math.Max(all[a].Below, all[a].Above) > TestLevels.VeryFlat);

    private ParameterEstimate Describe(int q)
    {
        Quantities quantities = _model.Quantities;
        bool isParameter = q < _model.Parameters.Count;
        var blank = new ParameterEstimate(quantities.Names[q], quantities.Units[q], null, null, null, null)
        {
            Nuisance = isParameter && _model.Parameters[q].Nuisance,
        };
        if (_fit.Theta is null || !double.IsFinite(_errors[q]) || (!isParameter && _errors[q] == 0))
        {
            return _fit.Theta is null ? blank : blank with { Value = Finite(_at[q].Value) };
        }

        var (once, always) = HalfWidths(q);
        (Interval? Interval, bool Monotonic) Around(double errors) =>
            double.IsNaN(errors) ? (null, true) : isParameter ? (OfParameter(q, errors), true) : OfDerived(q, errors);
        var (interval, monotonic) = Around(once);
        double rateError = _fit.Rates is null ? 0 : Math.Sqrt(_fit.Rates.Covariance.Quadratic(_at[q].Slopes));
        return blank with
        {
            Value = _at[q].Value,

            // Near a turning point the slope understates the error, and so does the curvature of a very flat contrast.
            StandardError = (monotonic && !IsVeryFlat(q)) || interval is not { } range
                ? _errors[q]
                : Math.Max(_errors[q], (monotonic ? FarSide(range, _at[q].Value) : range.HalfWidth) / once),
            Interval = interval,
            AnytimeInterval = interval is null ? null : Around(always).Interval,
            Rate = rateError > 0 ? Finite(_at[q].Along(_fit.Rates!.Values)) : null,
            RateError = rateError > 0 ? Finite(rateError) : null,
        };
    }

    private (double Once, double Always) HalfWidths(int q)
    {
        // A nuisance that wanders by itself leaves the others their degrees of freedom.
        double dof = _fit.Dof, confidence = _model.Estimation.Confidence;
        bool wanders = _fit.Widening is { } widening
            && (widening.Largest(_model) > 1 || (q < widening.Factors.Length && widening.Factors[q] > 1));
        dof = Math.Max(1, wanders ? Math.Min(dof, _fit.Widening!.Dof) : dof);
        if (dof != _widths.Dof)
        {
            // A window forgets, so no interval can hold for all its looks.
            double always = _kind == EstimatorKind.Window ? double.NaN : Intervals.Anytime(confidence, dof, _fit.Shots);
            _widths = (dof, Intervals.Fixed(confidence, dof), always);
        }

        return (_widths.Once, _widths.Always);
    }

    // An interval that holds the whole box says no more than the bounds do.
    private Interval OfParameter(int a, double errors)
    {
        Parameter parameter = _model.Parameters[a];
        double value = _at[a].Value, width = parameter.Max - parameter.Min;
        double Step(double z) => _errors[a] == 0 ? 0 : (_fit.Flattening?[a].Reach(z) ?? z) * _errors[a];
        return Step(errors) - Step(-errors) <= 2 * width ? new(value + Step(-errors), value + Step(errors))
            : parameter.Periodic ? new(value - (width / 2), value + (width / 2))
            : new(parameter.Min, parameter.Max);
    }

    private (Interval? Interval, bool Monotonic) OfDerived(int q, double errors)
    {
        double[] direction = Covariance! * _at[q].Slopes;
        double Follow(double z) => _model.Quantities.Values([.. _model.Parameters.Select((parameter, a) =>
        {
            double width = parameter.Max - parameter.Min, margin = 1e-9 * width;
            double sd = Math.Sqrt(Covariance![a, a]), own = direction[a] == 0 ? 0 : z * direction[a] / (_errors[q] * sd);
            double theta = _fit.Theta![a] + Math.Clamp((_fit.Flattening?[a].Reach(own) ?? own) * sd, -width, width);
            return parameter.Periodic ? theta : Math.Clamp(theta, parameter.Min + margin, parameter.Max - margin);
        })])[q];
        double[] values =
            [.. Enumerable.Range(-Steps, (2 * Steps) + 1).Select(i => i == 0 ? _at[q].Value : Follow(errors * i / Steps))];
        if (!Array.TrueForAll(values, double.IsFinite))
        {
            return (null, true);
        }

        bool monotonic = values.Zip(values.Skip(1)).All(pair => pair.First <= pair.Second);
        bool HasPole(int i) => (values[i] - values[i - 1]) * (values[i + 1] - values[i]) < 0 && Diverges(
            Follow, errors * (i - Steps) / Steps, errors / Steps, PoleGrowth * (values.Max() - values.Min()));
        return Enumerable.Range(1, values.Length - 2).Any(HasPole) ? (null, true) : (new(values.Min(), values.Max()), monotonic);
    }

    // Closes in on where a function departs most from its value at a turn of the samples. A smooth one stays near that value.
    private static bool Diverges(Func<double, double> function, double turn, double reach, double far)
    {
        const int Rounds = 16;
        double start = function(turn), centre = turn;
        for (int round = 0; round < Rounds; round++, reach /= 2)
        {
            centre = Enumerable.Range(-Steps, (2 * Steps) + 1).Select(i => centre + (reach * i / Steps))
                .MaxBy(z => Math.Abs(function(z) - start));
        }

        return !(Math.Abs(function(centre) - start) < far);
    }
}
