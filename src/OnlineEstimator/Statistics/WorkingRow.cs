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

    /// <summary>Fills x from a row, [column, sample] as delivered.</summary>
    public static void Scale(SettingModel setting, ReadOnlySpan<double> shot, Span<double> x)
    {
        var (samples, first, kept) = (setting.Record.Samples, setting.Record.DropFirst, setting.Record.Kept);
        for (int k = 0; k < setting.Columns; k++)
        {
            TensorPrimitives.Multiply(shot.Slice((k * samples) + first, kept), 1 / setting.Units[k], x.Slice(k * kept, kept));
        }
    }

    /// <summary>Loads a row. Returns null, or what is wrong with it.</summary>
    /// <param name="shot">The row, [column, sample] as delivered.</param>
    /// <param name="coordinates">Its z, if a <see cref="RowGroup"/> has worked that out.</param>
    public string? Load(ReadOnlySpan<double> shot, ReadOnlySpan<double> coordinates = default)
    {
        if (shot.Length != setting.Columns * setting.Record.Samples)
        {
            return $"the shot has {shot.Length} numbers, but the model's has {setting.Columns} x {setting.Record.Samples}";
        }

        Span<double> x = Samples.Row(0);
        Scale(setting, shot, x);
        for (int i = TensorPrimitives.SumOfSquares<double>(x) <= Largest * Largest ? x.Length : 0; i < x.Length; i++)
        {
            if (!(Math.Abs(x[i]) <= Largest))
            {
                return Describe(shot, i / setting.Record.Kept, setting.Record.DropFirst + (i % setting.Record.Kept));
            }
        }

        if (coordinates.IsEmpty)
        {
            basis.Project(Samples.View, Coordinates);
        }

        coordinates.CopyTo(Coordinates.Data);
        return null;
    }

    private string Describe(ReadOnlySpan<double> shot, int column, int sample)
    {
        double value = shot[(column * setting.Record.Samples) + sample];
        return $"sample {sample} of column {column} is " + value switch
        {
            double.NaN => "NaN",
            double.PositiveInfinity or double.NegativeInfinity => "infinite",
            _ => FormattableString.Invariant($"{value:g3}, over 1e20 times the model's noise, and would overflow the sums"),
        };
    }
}
