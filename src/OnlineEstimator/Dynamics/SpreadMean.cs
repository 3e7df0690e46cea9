using OnlineSme.Detection;

namespace OnlineSme.Dynamics;

/// <summary>
/// The mean record under <c>[spread]</c>: mu(theta) = E_z mu(theta, z), and G likewise, as (1 + parameters) x m.
/// For one thread; does not allocate.
/// </summary>
internal sealed class SpreadMean(SettingModel setting, MeanRecord ofDraw, bool rough) : IDrawSum
{
    private readonly AlignedMatrix _node = ofDraw.NewResult();
    private AlignedMatrix? _sum;
    private Mixer? _mixer;

    public SpreadQuadrature Quadrature { get; } =
        new(setting.System, rough ? SpreadAccuracy.Rough : SpreadAccuracy.Fine, [setting.Length]);

    ReadOnlySpan<double> IDrawSum.Watched => _node.Row(0);

    double IDrawSum.Work => ofDraw.DrawWork + (0.5 * setting.Length * (ResolutionTest.Probes + _node.Rows));

    /// <inheritdoc cref="MeanRecord.EvaluateAt"/>
    public bool Evaluate(ReadOnlySpan<double> theta, AlignedMatrix result, Mixer? mixer)
    {
        _sum = result;
        _mixer = mixer;
        result.Data.Clear();
        if (!Quadrature.Average(theta, this))
        {
            return false;
        }

        TensorPrimitives.Divide(result.Data, Quadrature.Weight, result.Data);
        return true;
    }

    bool IDrawSum.Add(double[] point, double weight)
    {
        if (!ofDraw.EvaluateDraw(point, _node, _mixer))
        {
            return false;
        }

        Lanes.AddScaled(_node.Data, weight, _sum!.Data);
        return true;
    }

    double IDrawSum.Floor(int part) => ofDraw.ErrorOf(_node.Row(0));
}
