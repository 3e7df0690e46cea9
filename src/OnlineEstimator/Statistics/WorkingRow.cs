using System.Numerics.Tensors;
using OnlineSme.Dynamics;
using OnlineSme.Numerics;

namespace OnlineSme.Statistics;

/// <summary>One row of a setting in the estimator's own form. It is loaded afresh for every row.</summary>
internal sealed class WorkingRow(SettingModel setting, ScoreBasis basis)
{
    /// <summary>The largest sample, in units of the noise. The checks take sixth powers, which must not overflow.</summary>
    public const double Largest = 1e20;

    /// <summary>The kept samples x, in working units.</summary>
    public AlignedMatrix Samples { get; } = new(1, setting.Length);

    /// <summary>z = B x.</summary>
    public AlignedMatrix Coordinates { get; } = new(1, basis.Size);

    /// <summary>Loads a row, [column, sample] as delivered. Returns null, or what is wrong with it.</summary>
    public string? Load(ReadOnlySpan<double> shot)
    {
        var (samples, first, kept) = (setting.Record.Samples, setting.Record.DropFirst, setting.Record.Kept);
        if (shot.Length != setting.Columns * samples)
        {
            return $"the shot has {shot.Length} numbers, but the model's has {setting.Columns} x {samples}";
        }

        Span<double> x = Samples.Row(0);
        for (int k = 0; k < setting.Columns; k++)
        {
            TensorPrimitives.Multiply(shot.Slice((k * samples) + first, kept), 1 / setting.Units[k], x.Slice(k * kept, kept));
        }

        for (int i = TensorPrimitives.SumOfSquares<double>(x) <= Largest * Largest ? x.Length : 0; i < x.Length; i++)
        {
            if (!(Math.Abs(x[i]) <= Largest))
            {
                return Describe(shot[(i / kept * samples) + first + (i % kept)], first + (i % kept), i / kept);
            }
        }

        basis.Project(Samples.View, Coordinates);
        return null;
    }

    private static string Describe(double value, int sample, int column) => $"sample {sample} of column {column} is " + value switch
    {
        double.NaN => "NaN",
        double.PositiveInfinity or double.NegativeInfinity => "infinite",
        _ => FormattableString.Invariant($"{value:g3}, over 1e20 times the model's noise, and would overflow the sums"),
    };
}
