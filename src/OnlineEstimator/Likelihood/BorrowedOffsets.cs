using OnlineSme.Detection;
using OnlineSme.Dynamics;

namespace OnlineSme.Likelihood;

/// <summary>
/// Demodulation removes much or all of an offset, so the likelihood may not see a parameter that moves only offsets under
/// carriers. It takes the contrast's estimate of each as a prior, which outweighs what it sees itself: see <c>Priors</c>.
/// </summary>
internal sealed class BorrowedOffsets
{
    private readonly ParameterBox _box;
    private readonly int[] _parameters;

    /// <param name="model">The model, without the parameters of its gains.</param>
    /// <param name="box">The likelihood's own box, whose priors are set.</param>
    public BorrowedOffsets(Model model, ParameterBox box)
    {
        _box = box;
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
            double error = Math.Sqrt(contrast?.Covariance?[a, a] ?? 0);
            _box.Priors[a] = new(contrast?.Theta[a] ?? _box.Parameters[a].Guess, error > 0 ? error : _box.Widths[a]);
        }
    }
}
