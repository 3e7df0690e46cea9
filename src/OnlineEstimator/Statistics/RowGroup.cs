using OnlineSme.Numerics;

namespace OnlineSme.Statistics;

/// <summary>
/// Works out z = B x for a few rows of one setting at once. Reading B is most of the cost of adding a shot, and a group
/// reads it only once.
/// </summary>
internal sealed class RowGroup(PreparedModel prepared)
{
    public const int Size = 8;

    // Longer rows would push each other out of the cache.
    private const int LongestRow = 4096;

    private readonly AlignedMatrix?[] _coordinates = new AlignedMatrix?[prepared.Settings.Length];
    private AlignedMatrix? _samples;

    /// <summary>Whether grouping saves anything in this setting.</summary>
    public bool Pays(int setting) => prepared.Bases[setting] is { Length: <= LongestRow } basis && basis.Size < basis.Length;

    /// <summary>Takes one of the rows, [column, sample] as delivered. A bad one spoils only its own coordinates.</summary>
    public void Set(int index, int setting, ReadOnlySpan<double> shot)
    {
        _samples ??= new(Size, prepared.Settings[setting].Length);
        prepared.Settings[setting].FrontEnd.Load(shot, _samples.Row(index));
    }

    /// <summary>The coordinates of the rows that were set, valid until the next call.</summary>
    public AlignedMatrix Project(int setting)
    {
        AlignedMatrix coordinates = _coordinates[setting] ??= new(Size, prepared.Bases[setting].Size);
        prepared.Bases[setting].Project(_samples!.View, coordinates);
        return coordinates;
    }
}
