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
internal sealed class Timeline
{
    private readonly List<Stretch> _stretches = [];
    private readonly double[] _edges;
    private readonly double _rounding;
    private double _now;
    private int _nextEdge;

    private Timeline(RecordFormat record, double[] edges)
    {
        _edges = edges;
        _rounding = 1e-14 * (Math.Abs(record.Start) + (record.Samples * record.Dt));
    }

    /// <param name="record">
    /// The bins. Those that end by t = 0 get no stretch. Under <see cref="RecordTiming.End"/>, a bin's stretch is the one after
    /// it, whose start it samples.
    /// </param>
    /// <param name="edges">The pulse edges, ascending.</param>
    public static Stretch[] Cut(RecordFormat record, double[] edges)
    {
        var timeline = new Timeline(record, edges);
        int first = record.DropFirst + (record.Timing == RecordTiming.End ? 1 : 0);
        for (int bin = 0; bin < record.Kept; bin++)
        {
            double from = record.Start + ((first + bin) * record.Dt), to = record.Start + ((first + bin + 1) * record.Dt);
            timeline.AddBin(from, to, bin, record.Timing);
        }

        return [.. timeline._stretches.Where(stretch => stretch.Length > 0)];
    }

    private void AddBin(double from, double to, int bin, RecordTiming timing)
    {
        if (from > _rounding && _stretches.Count == 0)
        {
            Cover(from, -1, opens: false);
        }

        // A sample taken before the system starts, or at the end of a bin that lies before it, sees no signal.
        bool blind = timing == RecordTiming.End ? from <= _rounding : timing == RecordTiming.Start && from < -_rounding;
        if (to > _rounding)
        {
            Cover(to, blind ? -1 : bin, opens: !blind && from >= -_rounding);
        }
    }

    private void Cover(double to, int bin, bool opens)
    {
        for (; _nextEdge < _edges.Length && _edges[_nextEdge] < to - _rounding; _nextEdge++)
        {
            if (_edges[_nextEdge] > _now + _rounding)
            {
                _stretches.Add(new(_now, _edges[_nextEdge], bin, 0, opens, false));
                _now = _edges[_nextEdge];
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
