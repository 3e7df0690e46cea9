using OnlineSme.Inference;

namespace OnlineSme.Contrast;

/// <summary>The statistics of the last so many shots, or up to a sixteenth more, kept as blocks that are merged.</summary>
internal sealed class ShotWindow(ContrastTables tables, long length) : IStatistics<ShotWindow>
{
    public const int Parts = 16;

    private readonly long _blockLength = Math.Max(1, length / Parts);
    private readonly Stack<Block> _spare = new();
    private readonly List<Block> _blocks = [];

    // All blocks but the last, so that a refit needs two merges and not seventeen.
    private readonly Block _older = new(tables);
    private readonly Block _total = new(tables);
    private bool _olderStale;

    // The run's shots after the last row.
    private long _end;

    /// <summary>The merged statistics, as of the last <see cref="Update"/>.</summary>
    public RecordStatistics Total => _total.Statistics;

    /// <summary>The run's shots as of then, which is the present on the clock of <see cref="Times"/>.</summary>
    public long Now => _total.Position;

    public long Shots { get; private set; }

    /// <summary>The blocks, oldest first.</summary>
    public IEnumerable<RecordStatistics> Blocks => _blocks.Select(block => block.Statistics);

    /// <summary>How a setting's rows of <see cref="Total"/> go with time. It lacks those that were saved in format 1.</summary>
    public TimeMoments Times(int setting) => _total.Times(setting);

    public void Add(in Row row)
    {
        if (_blocks.Count == 0 || _blocks[^1].Statistics.Shots >= _blockLength)
        {
            Open(row.Position);
        }

        _blocks[^1].Statistics.Add(row);
        Shots += row.Shots;
        _end = row.Position + row.Shots;
        _blocks[^1].Times(row.Setting).Add(row.Shots, row.Position + (row.Shots / 2.0), row.Coordinates);
        while (Shots - _blocks[0].Statistics.Shots >= length)
        {
            DropOldest();
        }
    }

    /// <summary>Forgets every block that holds a shot from before the given position.</summary>
    public void DropBefore(long position)
    {
        while (_blocks.Count > 0 && _blocks[0].Position < position)
        {
            DropOldest();
        }
    }

    public void Update()
    {
        if (_olderStale)
        {
            _older.Clear();
            for (int i = 0; i < _blocks.Count - 1; i++)
            {
                _older.Merge(_blocks[i]);
            }

            _olderStale = false;
        }

        _total.Clear();
        _total.Position = _end;
        _total.Merge(_older);
        if (_blocks.Count > 0)
        {
            _total.Merge(_blocks[^1]);
        }
    }

    /// <summary>Joins another machine's window to this one, whole.</summary>
    public void Merge(ShotWindow other)
    {
        // Machines count their own shots at their own speeds. With both windows stretched over the same span, the line through
        // them all ends at the mean of their present values.
        long end = _end + other._end, span = Shots + other.Shots;
        Stretch(end, span);
        other.Stretch(end, span);
        _blocks.AddRange(other._blocks);
        Shots = Shots + other.Shots;
        _olderStale = true;
    }

    public void Write(BinaryWriter writer)
    {
        writer.Write(_blocks.Count);
        foreach (Block block in _blocks)
        {
            writer.Write(block.Position);
            block.Statistics.Write(writer);
            Timed(block).ForEach(times => times.Write(writer));
        }

        writer.Write(_end);
    }

    public void Read(SavedReader reader)
    {
        for (int count = reader.ReadCount(); count > 0; count--)
        {
            Open(reader.ReadInt64());
            _blocks[^1].Statistics.Read(reader);
            if (reader.Version >= 2)
            {
                Timed(_blocks[^1]).ForEach(times => times.Read(reader));
            }

            Shots += _blocks[^1].Statistics.Shots;
        }

        _end = reader.Version >= 2 ? reader.ReadInt64() : 0;
    }

    private static List<TimeMoments> Timed(Block block) => block.Statistics.Active.ConvertAll(block.Times);

    private void Stretch(long end, long span)
    {
        foreach (TimeMoments times in _blocks.SelectMany(Timed))
        {
            times.Stretch(_end, end, (double)span / Shots);
        }

        _end = end;
    }

    private void Open(long position)
    {
        _blocks.Add(_spare.TryPop(out Block? block) ? block : new(tables));
        _blocks[^1].Position = position;
        _olderStale = true;
    }

    private void DropOldest()
    {
        Shots = Shots - _blocks[0].Statistics.Shots;
        _olderStale = true;
        _blocks[0].Clear();
        _spare.Push(_blocks[0]);
        _blocks.RemoveAt(0);
    }

    private sealed class Block(ContrastTables tables)
    {
        private readonly TimeMoments?[] _times = new TimeMoments?[tables.Settings.Length];

        public RecordStatistics Statistics { get; } = new(tables);

        public long Position { get; set; }

        public TimeMoments Times(int setting) => _times[setting] ??= new(tables.Bases[setting].Size);

        public void Merge(Block other)
        {
            Statistics.Merge(other.Statistics);
            foreach (int setting in other.Statistics.Active)
            {
                Times(setting).Merge(other.Times(setting));
            }
        }

        public void Clear()
        {
            Statistics.Clear();
            Array.ForEach(_times, times => times?.Clear());
        }
    }
}
