namespace OnlineSme.Dynamics;

/// <summary>A span of time with no pulse edge inside: some whole bins, part of one, or time that is not recorded.</summary>
/// <param name="From">When it begins.</param>
/// <param name="To">When it ends.</param>
/// <param name="Bin">Its first kept bin, or -1 before the record.</param>
/// <param name="WholeBins">How many whole bins it is, or 0.</param>
/// <param name="Opens">Whether its bin begins with it.</param>
/// <param name="Closes">Whether its bin ends with it.</param>
internal readonly record struct Stretch(double From, double To, int Bin, int WholeBins, bool Opens, bool Closes)
{
    public double Length => To - From;

    public double Middle => (From + To) / 2;
}

/// <summary>Cuts the time from 0 to the last kept sample at bin and pulse edges, so that no pulse can be missed.</summary>
/// <param name="record">
/// The bins. Those that end by t = 0 get no stretch. Under <see cref="RecordTiming.End"/>, a bin's stretch is the one after it,
/// whose start it samples.
/// </param>
/// <param name="edges">The pulse edges, ascending.</param>
internal sealed class Timeline(RecordFormat record, double[] edges)
{
    private readonly List<Stretch> _stretches = [];
    private double _now;
    private int _nextEdge;

    /// <summary>Times that differ by no more than this count as one.</summary>
    public double Rounding { get; private set; }

    public static Stretch[] Cut(RecordFormat record, double[] edges) => [.. new Timeline(record, edges).Cut(delay: 0)];

    /// <summary>The stretches on the system's own clock, valid until the next call. Allocates nothing once warm.</summary>
    /// <param name="delay">How much later than that the record's clock sees everything.</param>
    public ReadOnlySpan<Stretch> Cut(double delay)
    {
        double start = record.Start - delay;
        Rounding = 1e-14 * (Math.Abs(start) + (record.Samples * record.Dt));
        _stretches.Clear();
        _now = _nextEdge = 0;
        int first = record.DropFirst + (record.Timing == RecordTiming.End ? 1 : 0);
        for (int bin = 0; bin < record.Kept; bin++)
        {
            AddBin(start + ((first + bin) * record.Dt), start + ((first + bin + 1) * record.Dt), bin, record.Timing);
        }

        _stretches.RemoveAll(stretch => stretch.Length <= 0);
        return CollectionsMarshal.AsSpan(_stretches);
    }

    private void AddBin(double from, double to, int bin, RecordTiming timing)
    {
        if (from > Rounding && _stretches.Count == 0)
        {
            Cover(from, -1, opens: false);
        }

        // A sample taken before the system starts, or at the end of a bin that lies before it, sees no signal.
        bool blind = timing == RecordTiming.End ? from <= Rounding : timing == RecordTiming.Start && from < -Rounding;
        if (to > Rounding)
        {
            Cover(to, blind ? -1 : bin, opens: !blind && from >= -Rounding);
        }
    }

    private void Cover(double to, int bin, bool opens)
    {
        for (; _nextEdge < edges.Length && edges[_nextEdge] < to - Rounding; _nextEdge++)
        {
            if (edges[_nextEdge] > _now + Rounding)
            {
                _stretches.Add(new(_now, edges[_nextEdge], bin, 0, opens, false));
                _now = edges[_nextEdge];
                opens = false;
            }
            else if (_stretches is [.., { WholeBins: > 0 }])
            {
                // An edge on the border of two bins: this empty stretch keeps them out of one run.
                _stretches.Add(new(_now, _now, -1, 0, false, false));
            }
        }

        if (opens && _stretches is [.., { WholeBins: > 0 } run])
        {
            _stretches[^1] = run with { To = to, WholeBins = run.WholeBins + 1 };
        }
        else
        {
            _stretches.Add(new(_now, to, bin, opens ? 1 : 0, opens, bin >= 0));
        }

        _now = to;
    }
}
