namespace OnlineSme.Records.Hdf5.Structures;

/// <summary>The B-tree of newer files. Inner nodes hold records too, followed by pointers to the nodes between them.</summary>
internal sealed class BTree2
{
    // Signature, version and type.
    private const int PrefixSize = 6;
    private const int MaxDepth = 16;

    private readonly AddressSpace file;
    private readonly string what;
    private readonly BlockCache nodes = new();
    private readonly Node root;
    private readonly int countWidth;

    // By the depth of the node that holds the pointer.
    private readonly int[] pointerSizes;

    public BTree2(AddressSpace file, long address, string what)
    {
        this.file = file;
        this.what = what;
        var header = file.ReadChecked(address, 18 + file.AddressSize + file.LengthSize, what).Expect("BTHD\0"u8);
        Type = (byte)header.Byte();
        var room = header.UInt32() - PrefixSize - AddressSpace.ChecksumSize;
        RecordSize = header.UInt16();
        var depth = header.UInt16();
        root = new Node(header.Skip(2).Address(), header.UInt16(), depth);
        header.Require(RecordSize > 0 && room >= RecordSize && depth <= MaxDepth);

        // A pointer is an address, the child's count of records and, above the lowest inner nodes, the count of all below it.
        var mostBelow = room / RecordSize;
        countWidth = Cursor.WidthFor(mostBelow);
        pointerSizes = new int[depth + 1];
        for (var level = 1; level <= depth; level++)
        {
            pointerSizes[level] = file.AddressSize + countWidth + (level > 1 ? Cursor.WidthFor(mostBelow) : 0);
            var most = (room - pointerSizes[level]) / (RecordSize + pointerSizes[level]);
            mostBelow = ((most + 1) * mostBelow) + most;
        }
    }

    /// <summary>The kind of its records.</summary>
    public byte Type { get; }

    public int RecordSize { get; }

    public List<Cursor> All()
    {
        var records = new List<Cursor>();
        var seen = new HashSet<long>();
        void Visit(Node node)
        {
            var block = Read(node);
            block.Require(seen.Add(node.Address));
            records.AddRange(Enumerable.Range(0, node.Count).Select(index => Record(block, index)));
            for (var index = 0; node.Depth > 0 && index <= node.Count; index++)
            {
                Visit(Child(node, block, index));
            }
        }

        if (root.Count > 0)
        {
            Visit(root);
        }

        return records;
    }

    /// <param name="compare">Negative for a record before the wanted one, and positive for one after it.</param>
    public Cursor? Find(Func<Cursor, int> compare)
    {
        for (var node = root; node.Count > 0 || node.Depth > 0;)
        {
            var block = Read(node);
            var before = SortedEntries.CountUpTo(node.Count, index => compare(Record(block, index)));
            if (before > 0 && compare(Record(block, before - 1)) == 0)
            {
                return Record(block, before - 1);
            }

            node = node.Depth > 0 ? Child(node, block, before) : default;
        }

        return null;
    }

    private Cursor Read(Node node)
    {
        var length = PointerOffset(node, node.Count + 1);
        var block = nodes.Get(node.Address, () => file.ReadChecked(node.Address, length, what));
        return block.Expect(node.Depth > 0 ? "BTIN\0"u8 : "BTLF\0"u8).Expect([Type]);
    }

    private Cursor Record(Cursor block, int index) => block.At(PrefixSize + ((long)index * RecordSize)).Take(RecordSize);

    private long PointerOffset(Node node, int index) =>
        PrefixSize + ((long)node.Count * RecordSize) + ((long)index * pointerSizes[node.Depth]);

    private Node Child(Node node, Cursor block, int index)
    {
        var pointer = block.At(PointerOffset(node, index));
        var address = pointer.Address();
        var count = pointer.Number(countWidth);
        pointer.Require(count <= ushort.MaxValue);
        return new Node(address, (int)count, node.Depth - 1);
    }

    private readonly record struct Node(long Address, int Count, int Depth);
}
