namespace OnlineSme.Statistics;

/// <summary>The statistics of the last so many shots, or up to a sixteenth more, kept as blocks that are merged.</summary>
internal sealed class ShotWindow(PreparedModel prepared, long length)
{
    private const int Parts = 16;

    private readonly long _blockLength = Math.Max(1, length / Parts);
    private readonly Stack<Block> _spare = new();
    private readonly List<Block> _blocks = [];

    // All blocks but the last, so that a refit needs two merges and not seventeen.
    private readonly RecordStatistics _older = new(prepared);
    private bool _olderStale;

    /// <summary>The merged statistics, as of the last <see cref="Update"/>.</summary>
    public RecordStatistics Total { get; } = new(prepared);

    public long Shots { get; private set; }

    /// <summary>The blocks, oldest first.</summary>
    public IEnumerable<RecordStatistics> Blocks => _blocks.Select(block => block.Statistics);

    /// <param name="position">How many shots of the run came before this row.</param>
    /// <param name="setting">The row's setting.</param>
    /// <param name="row">The row.</param>
    /// <param name="shots">The shots that it is the mean of.</param>
    /// <param name="clipped">Whether it was clipped.</param>
    public void Add(long position, int setting, WorkingRow row, long shots, bool clipped)
    {
        if (_blocks.Count == 0 || _blocks[^1].Statistics.Shots >= _blockLength)
        {
            Open(position);
        }

        _blocks[^1].Statistics.Add(setting, row, shots, clipped);
        Shots += shots;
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
                _older.Merge(_blocks[i].Statistics);
            }

            _olderStale = false;
        }

        Total.Clear();
        Total.Merge(_older);
        if (_blocks.Count > 0)
        {
            Total.Merge(_blocks[^1].Statistics);
        }
    }

    /// <summary>Joins another machine's window to this one, whole.</summary>
    public void Merge(ShotWindow other)
    {
        _blocks.AddRange(other._blocks);
        (Shots, _olderStale) = (Shots + other.Shots, true);
    }

    public void Write(BinaryWriter writer)
    {
        writer.Write(_blocks.Count);
        foreach (Block block in _blocks)
        {
            writer.Write(block.Position);
            block.Statistics.Write(writer);
        }
    }

    /// <summary>Fills an empty window.</summary>
    public void Read(BinaryReader reader)
    {
        for (int count = reader.ReadCount(); count > 0; count--)
        {
            Open(reader.ReadInt64());
            _blocks[^1].Statistics.Read(reader);
            Shots += _blocks[^1].Statistics.Shots;
        }
    }

    private void Open(long position)
    {
        _blocks.Add(_spare.TryPop(out Block? block) ? block : new(new(prepared)));
        (_blocks[^1].Position, _olderStale) = (position, true);
    }

    private void DropOldest()
    {
        (Shots, _olderStale) = (Shots - _blocks[0].Statistics.Shots, true);
        _blocks[0].Statistics.Clear();
        _spare.Push(_blocks[0]);
        _blocks.RemoveAt(0);
    }

    private sealed record Block(RecordStatistics Statistics)
    {
        public long Position { get; set; }
    }
}
