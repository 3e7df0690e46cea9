using OnlineSme.Detection;

namespace OnlineSme.Contrast;

/// <summary>
/// Turns a few delivered rows of one setting into x and z = B x. Reading B is most of the cost of adding a shot, and a group of
/// rows reads it only once.
/// </summary>
internal sealed class RowLoader(ContrastTables tables)
{
    // Longer rows would push each other out of the cache.
    private const int LongestGroupedRow = 4096, GroupSize = 8;

    private readonly AlignedMatrix _samples = new(tables.Length <= LongestGroupedRow ? GroupSize : 1, tables.Length);
    private readonly AlignedMatrix?[] _coordinates = new AlignedMatrix?[tables.Settings.Length];

    /// <summary>The most rows in a group.</summary>
    public int Capacity => _samples.Rows;

    /// <summary>Whether <see cref="TryLoad"/> is worth trying.</summary>
    public bool TakesCounts { get; } = tables.Settings[0].FrontEnd.Decimates;

    /// <summary>Takes one of the group's rows. Returns null, or what is wrong with it; a bad row spoils no other.</summary>
    public string? Load(int place, int setting, ReadOnlySpan<double> shot) => FrontEndOf(setting).Load(shot, _samples.Row(place));

    /// <inheritdoc cref="FrontEnd.TryLoad"/>
    public bool TryLoad<TCount>(int place, int setting, ReadOnlySpan<TCount> shot)
        where TCount : unmanaged, IBinaryInteger<TCount> => FrontEndOf(setting).TryLoad(shot, _samples.Row(place));

    /// <summary>Works out z for the first so many rows.</summary>
    public void Project(int setting, int count) => tables.Bases[setting].Project(
        _samples.Slice(0, count), _coordinates[setting] ??= new(Capacity, tables.Bases[setting].Size));

    /// <summary>A row's x, with its padding.</summary>
    public Span<double> Samples(int place) => _samples.Padded(place);

    /// <summary>A row's z, with its padding.</summary>
    public Span<double> Coordinates(int place, int setting) => _coordinates[setting]!.Padded(place);

    private FrontEnd FrontEndOf(int setting)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(setting);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(setting, _coordinates.Length);
        return tables.Settings[setting].FrontEnd;
    }
}
