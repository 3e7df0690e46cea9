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
    private readonly RecordStatistics _older = new(tables);
    private bool _olderStale;

    /// <summary>The merged statistics, as of the last <see cref="Update"/>.</summary>
    public RecordStatistics Total { get; } = new(tables);

    public long Shots { get; private set; }

    /// <summary>The blocks, oldest first.</summary>
    public IEnumerable<RecordStatistics> Blocks => _blocks.Select(block => block.Statistics);

    public void Add(in Row row)
    {
        if (_blocks.Count == 0 || _blocks[^1].Statistics.Shots >= _blockLength)
        {
            Open(row.Position);
        }

        _blocks[^1].Statistics.Add(row);
        Shots += row.Shots;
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
        }
    }

    public void Read(SavedReader reader)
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
        _blocks.Add(_spare.TryPop(out Block? block) ? block : new(new(tables)));
        _blocks[^1].Position = position;
        _olderStale = true;
    }

    private void DropOldest()
    {
        Shots = Shots - _blocks[0].Statistics.Shots;
        _olderStale = true;
        _blocks[0].Statistics.Clear();
        _spare.Push(_blocks[0]);
        _blocks.RemoveAt(0);
    }

    private sealed record Block(RecordStatistics Statistics)
    {
        public long Position { get; set; }
    }
}
