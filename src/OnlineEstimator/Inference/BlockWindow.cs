namespace OnlineSme.Inference;

/// <summary>The statistics of a stretch of rows, with how they go with time, which is counted in the run's shots.</summary>
internal interface IWindowBlock<in TSelf> : IStatistics<TSelf>
{
    long Shots { get; }

    void Clear();

    /// <summary>Changes the clock: t becomes to + scale (t - from).</summary>
    void Stretch(double from, double to, double scale);
}

/// <summary>The statistics of the last so many shots, or up to a sixteenth more, kept as blocks that are merged.</summary>
internal sealed class BlockWindow<TBlock>(Func<TBlock> create, long length) : IStatistics<BlockWindow<TBlock>>
    where TBlock : class, IWindowBlock<TBlock>
{
    public const int Parts = 16;

    private readonly long _blockLength = Math.Max(1, length / Parts);
    private readonly Stack<TBlock> _spare = new();

    // Each with the number of the run's shots that came before it.
    private readonly List<(long Position, TBlock Block)> _blocks = [];

    // All blocks but the last, so that a refit needs two merges and not seventeen.
    private readonly TBlock _older = create();
    private bool _olderStale;

    // The run's shots after the last row.
    private long _end;

    /// <summary>The merged statistics, as of the last <see cref="Update"/>.</summary>
    public TBlock Total { get; } = create();

    /// <summary>The run's shots as of then, which is the present on the blocks' clock.</summary>
    public long Now { get; private set; }

    public long Shots { get; private set; }

    /// <summary>The blocks, oldest first.</summary>
    public IEnumerable<TBlock> Blocks => _blocks.Select(each => each.Block);

    public void Add(in Row row)
    {
        if (_blocks.Count == 0 || _blocks[^1].Block.Shots >= _blockLength)
        {
            Open(row.Position);
        }

        _blocks[^1].Block.Add(row);
        Shots += row.Shots;
        _end = row.Position + row.Shots;
        while (Shots - _blocks[0].Block.Shots >= length)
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
                _older.Merge(_blocks[i].Block);
            }

            _olderStale = false;
        }

        Total.Clear();
        Now = _end;
        Total.Merge(_older);
        if (_blocks.Count > 0)
        {
            Total.Merge(_blocks[^1].Block);
        }
    }

    /// <summary>Joins another machine's window to this one, whole.</summary>
    public void Merge(BlockWindow<TBlock> other)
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
        foreach (var (position, block) in _blocks)
        {
            writer.Write(position);
            block.Write(writer);
        }

        writer.Write(_end);
    }

    public void Read(SavedReader reader)
    {
        for (int count = reader.ReadCount(); count > 0; count--)
        {
            Open(reader.ReadInt64());
            _blocks[^1].Block.Read(reader);
            Shots += _blocks[^1].Block.Shots;
        }

        _end = reader.Version >= 2 ? reader.ReadInt64() : 0;
    }

    private void Stretch(long end, long span)
    {
        _blocks.ForEach(each => each.Block.Stretch(_end, end, (double)span / Shots));
        _end = end;
    }

    private void Open(long position)
    {
        _blocks.Add((position, _spare.TryPop(out TBlock? block) ? block : create()));
        _olderStale = true;
    }

    private void DropOldest()
    {
        TBlock oldest = _blocks[0].Block;
        Shots -= oldest.Shots;
        _olderStale = true;
        oldest.Clear();
        _spare.Push(oldest);
        _blocks.RemoveAt(0);
    }
}
