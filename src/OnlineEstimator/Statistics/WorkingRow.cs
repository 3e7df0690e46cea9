using OnlineSme.Dynamics;
using OnlineSme.Numerics;

namespace OnlineSme.Statistics;

/// <summary>One row of a setting in the estimator's own form. It is loaded afresh for every row.</summary>
internal sealed class WorkingRow(SettingModel setting, ScoreBasis basis)
{
    /// <summary>The kept samples x, in working units.</summary>
    public AlignedMatrix Samples { get; } = new(1, setting.Length);

    /// <summary>z = B x.</summary>
    public AlignedMatrix Coordinates { get; } = new(1, basis.Size);

    /// <summary>Loads a row. Returns null, or what is wrong with it.</summary>
    /// <param name="shot">The row, [column, sample] as delivered.</param>
    /// <param name="coordinates">Its z, if a <see cref="RowGroup"/> has worked that out.</param>
    public string? Load(ReadOnlySpan<double> shot, ReadOnlySpan<double> coordinates = default)
    {
        if (setting.FrontEnd.Load(shot, Samples.Row(0)) is string fault)
        {
            return fault;
        }

        if (coordinates.IsEmpty)
        {
            basis.Project(Samples.View, Coordinates);
        }

        coordinates.CopyTo(Coordinates.Data);
        return null;
    }
}
