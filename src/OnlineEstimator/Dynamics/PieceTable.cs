namespace OnlineSme.Dynamics;

/// <summary>
/// The <see cref="Timeline"/> of all delivered samples, bin by bin, for those who tabulate a map for each kind of piece.
/// Without a smooth drive, the whole bins of a stretch are all alike, and their first stands for them.
/// </summary>
internal sealed class PieceTable
{
    private const int MostLeadingPieces = 4096, MostProbes = 1 << 19;

    private readonly List<Stretch> _pieces = [];
    private readonly List<int> _order = [];

    // Sample j covers the order from _starts[j] up to _starts[j + 1].
    private readonly int[] _starts;

    public PieceTable(MonitoredSystem system, RecordFormat record)
    {
        _starts = new int[record.Samples + 1];
        foreach (Stretch stretch in Timeline.Cut(new(record.Dt, record.Samples, record.Start), system.Edges))
        {
            bool leadingDrive = stretch.Bin < 0 && system.VariesSmoothly;
            int parts = leadingDrive ? (int)Math.Clamp(stretch.Length / record.Dt, 1, MostLeadingPieces) : stretch.WholeBins;
            double length = stretch.WholeBins > 0 ? record.Dt : stretch.Length / Math.Max(1, parts);
            for (int i = 0; i < Math.Max(1, parts); i++)
            {
                if (i == 0 || system.VariesSmoothly)
                {
                    _pieces.Add(stretch with { From = stretch.From + (i * length), To = stretch.From + ((i + 1) * length) });
                }

                _order.Add(_pieces.Count - 1);
                _starts[stretch.Bin < 0 ? 0 : stretch.Bin + i + 1] = _order.Count;
            }
        }
    }

    /// <summary>The distinct pieces. Each keeps the bin and the number of whole bins of the stretch that it is from.</summary>
    public IReadOnlyList<Stretch> Pieces => _pieces;

    /// <summary>A time at which the model holds as it does when the system starts.</summary>
    public double FirstTime => _pieces.Count > 0 ? _pieces[0].Middle : 0;

    /// <summary>The pieces from t = 0 up to a sample, as indices of <see cref="Pieces"/>.</summary>
    public ReadOnlySpan<int> Before(int sample) => CollectionsMarshal.AsSpan(_order)[.._starts[sample]];

    /// <summary>Those of some consecutive samples; none before t = 0.</summary>
    public ReadOnlySpan<int> Of(int sample, int count = 1) => Before(sample + count)[_starts[sample]..];

    /// <summary>Evenly spaced times that see every feature of a smooth drive which lasts at least the given time.</summary>
    public IEnumerable<double> Probes(Stretch piece, double featureTime)
    {
        int count = (int)Math.Clamp(4 * piece.Length / featureTime, 4, Math.Max(4, MostProbes / _pieces.Count));
        return Enumerable.Range(0, count).Select(i => piece.From + ((i + 0.5) * piece.Length / count));
    }
}
