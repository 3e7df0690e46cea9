using OnlineSme.Models;

namespace OnlineSme.Simulation;

/// <summary>A span of time at t &gt;= 0 within which no pulse switches and no sample ends.</summary>
/// <param name="From">When it begins.</param>
/// <param name="Length">How long it lasts.</param>
internal readonly record struct Piece(double From, double Length)
{
    public double Middle => From + (Length / 2);
}

/// <summary>Cuts a shot into pieces at t = 0, at the samples' ends and at the pulses' edges.</summary>
internal sealed class Timeline
{
    /// <summary>Times closer than this fraction of a bin differ only by rounding.</summary>
    public const double Rounding = 1e-9;

    private const int MostLeadingPieces = 4096, MostProbes = 1 << 19;
    private readonly List<Piece> _pieces = [];
    private readonly List<int> _order = [];

    public Timeline(MonitoredSystem system, RecordFormat record)
    {
        double slack = Rounding * record.Dt;
        var wholeBins = new Dictionary<int, int>();

        void Add(double from, double to)
        {
            var pieces = Cut(from, to, system.Edges, slack);
            foreach (var piece in pieces)
            {
                // Whole bins between the same two edges are all alike.
                bool common = !system.VariesSmoothly && Math.Abs(piece.Length - record.Dt) < slack;
                int era = Era(system.Edges, piece.Middle);
                if (!common || wholeBins.TryAdd(era, _pieces.Count))
                {
                    _pieces.Add(piece);
                }

                _order.Add(common ? wholeBins[era] : _pieces.Count - 1);
            }
        }

        int leading = system.VariesSmoothly ? (int)Math.Clamp(record.Start / record.Dt, 1, MostLeadingPieces) : 1;
        for (int i = 0; i < leading && record.Start > 0; i++)
        {
            Add(record.Start * i / leading, record.Start * (i + 1) / leading);
        }

        SampleStarts = new int[record.Samples + 1];
        for (int j = 0; j < record.Samples; j++)
        {
            SampleStarts[j] = _order.Count;
            Add(record.Start + (j * record.Dt), record.Start + ((j + 1) * record.Dt));
        }

        SampleStarts[^1] = _order.Count;
    }

    /// <summary>The distinct pieces.</summary>
    public IReadOnlyList<Piece> Pieces => _pieces;

    /// <summary>The shot from t = 0 on, as indices of <see cref="Pieces"/>.</summary>
    public ReadOnlySpan<int> Order => System.Runtime.InteropServices.CollectionsMarshal.AsSpan(_order);

    /// <summary>Sample j covers <see cref="Order"/> from SampleStarts[j] up to SampleStarts[j + 1].</summary>
    public int[] SampleStarts { get; }

    /// <summary>
    /// How many evenly spaced looks at a piece see every feature of a smooth drive that lasts at least the given time.
    /// </summary>
    public int Probes(Piece piece, double featureTime) =>
        (int)Math.Clamp(4 * piece.Length / featureTime, 4, Math.Max(4, MostProbes / _pieces.Count));

    /// <summary>How many edges lie at or before a time.</summary>
    public static int Era(double[] edges, double time)
    {
        int found = Array.BinarySearch(edges, time);
        return found >= 0 ? found + 1 : ~found;
    }

    /// <summary>The part of [from, to) after t = 0, cut at the edges that lie more than the slack inside it.</summary>
    public static List<Piece> Cut(double from, double to, double[] edges, double slack)
    {
        var pieces = new List<Piece>(1);
        from = Math.Max(from, 0);
        for (int e = Era(edges, from + slack); e < edges.Length && edges[e] < to - slack; e++)
        {
            pieces.Add(new(from, edges[e] - from));
            from = edges[e];
        }

        if (to - from > slack)
        {
            pieces.Add(new(from, to - from));
        }

        return pieces;
    }
}
