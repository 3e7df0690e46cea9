using OnlineSme.Detection;
using OnlineSme.Dynamics;

namespace OnlineSme.Likelihood;

/// <summary>
/// Demodulation removes an offset, so the likelihood hardly sees a parameter that moves only offsets under carriers. It takes the
/// contrast's estimate of each as a prior. That comes from the part of the record which the likelihood discards.
/// </summary>
internal sealed class BorrowedOffsets
{
    // Pick-up near the carrier is seen by both. With so many times the error, counting it twice costs at most 5% of that.
    private const double IfMoving = 3;

    private readonly ParameterBox _box;
    private readonly int[] _parameters;
    private readonly double _widening;

    /// <param name="model">The model, without the parameters of its gains.</param>
    /// <param name="box">The likelihood's own box, whose priors are set.</param>
    public BorrowedOffsets(Model model, ParameterBox box)
    {
        _box = box;
        _widening = model.Systems.Any(system => system.MovingOffsets is not null) ? IfMoving : 1;
        bool InOffset(int a, bool onCarrier) => model.Systems.Any(system => system.Converters
            .Where((converter, k) => converter.Path.HasCarrier == onCarrier && OffsetRecord.DependsOn(system, k, a)).Any());
        bool InSignal(int a) => model.Systems.Any(system =>
            new MeanEquations(system, model.Record).DynamicParameters.Contains(a)
            || system.Columns.Any(column => system.Coefficients.DependsOn(column.Gain, a)));
        _parameters =
            [.. Enumerable.Range(0, model.Parameters.Count).Where(a => InOffset(a, true) && !InOffset(a, false) && !InSignal(a))];
        Follow(null);
    }

    public void Follow(ContrastEstimate? contrast)
    {
        foreach (int a in _parameters)
        {
            double error = _widening * Math.Sqrt(contrast?.Covariance?[a, a] ?? 0);
            _box.Priors[a] = new(contrast?.Theta[a] ?? _box.Parameters[a].Guess, error > 0 ? error : _box.Widths[a]);
        }
    }
}
