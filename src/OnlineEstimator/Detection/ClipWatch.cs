namespace OnlineSme.Detection;

/// <summary>
/// Tells which rows of a run are clipped, from their counts in order. It is not saved: a few clipped rows teach it anew.
/// </summary>
internal sealed class ClipWatch(int columns)
{
    // Sources with different types have different converters.
    private readonly List<((double Low, double High) Type, ConverterRails[] Columns)> _known = [];

    /// <summary>Each column's converter, for counts of the integer type that has these ends.</summary>
    public ConverterRails[] Of((double Low, double High) type)
    {
        foreach (var known in _known)
        {
            if (known.Type == type)
            {
                return known.Columns;
            }
        }

        var converters = new ConverterRails[columns];
        for (int column = 0; column < columns; column++)
        {
            converters[column] = new(type);
        }

        _known.Add((type, converters));
        return converters;
    }
}
