namespace OnlineSme.Records.Hdf5.Structures;

/// <summary>The B-tree of older files. A node's keys and children alternate, and each key is its child's least.</summary>
/// <param name="file">The file.</param>
/// <param name="root">The address of the root node.</param>
/// <param name="type">0 in a group, 1 for chunks.</param>
/// <param name="keySize">The bytes in a key.</param>
/// <param name="what">What the tree is part of, for messages.</param>
internal sealed class BTree1(AddressSpace file, long root, byte type, int keySize, string what)
{
    private readonly BlockCache nodes = new();

    private int PrefixSize => 8 + (2 * file.AddressSize);

    private int EntrySize => keySize + file.AddressSize;

    /// <summary>The addresses that the leaves hold.</summary>
    public List<long> All()
    {
        var found = new List<long>();
        var seen = new HashSet<long>();
        void Visit(long address, int? level)
        {
            var node = ReadNode(address, level);
            for (var i = 0; i < node.Count; i++)
            {
                var child = node.Entries.Skip(keySize).Address();
                node.Entries.Require(seen.Add(child));
                if (node.Level == 0)
                {
                    found.Add(child);
                }
                else
                {
                    Visit(child, node.Level - 1);
                }
            }
        }

        Visit(root, null);
        return found;
    }

    /// <summary>A leaf's key, followed by its address, or null.</summary>
    /// <param name="compare">Negative for a key before the wanted one, and positive for one after it.</param>
    public Cursor? Find(Func<Cursor, int> compare)
    {
        for (var node = ReadNode(root, null); ;)
        {
            Cursor Entry(int index) => node.Entries.At((long)index * EntrySize);
            var last = SortedEntries.CountUpTo(node.Count, index => compare(Entry(index))) - 1;
            if (last < 0 || node.Level == 0)
            {
                return last >= 0 && compare(Entry(last)) == 0 ? Entry(last) : null;
            }

            node = ReadNode(Entry(last).Skip(keySize).Address(), node.Level - 1);
        }
    }

    private (int Level, int Count, Cursor Entries) ReadNode(long address, int? expectedLevel)
    {
        var node = nodes.Get(address, () =>
        {
            var entries = file.Read(address, 8, what).Expect("TREE"u8).Expect([type]).Skip(1).UInt16();
            return file.Read(address, PrefixSize + (entries * EntrySize), what);
        });
        var level = node.Skip(5).Byte();
        var count = node.UInt16();
        node.Require(level == (expectedLevel ?? level));
        return (level, count, node.At(PrefixSize).Take(count * EntrySize));
    }
}
