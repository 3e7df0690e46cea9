using OnlineSme.Records.Hdf5.Structures;

namespace OnlineSme.Records.Hdf5;

/// <summary>One of a dataset's names. <c>Group</c> is empty or ends in a slash.</summary>
internal sealed record NamedDataset(string Group, string LastName, long Address, bool IsSoftLink, Dataset Dataset)
{
    public string Name { get; } = Group + LastName;
}

/// <summary>Finds every path to a dataset of a file. What cannot be read is refused alone, by its name.</summary>
internal sealed class Hierarchy
{
    private const int MaxObjects = 200_000;
    private const int MaxDepth = 64;

    // Groups that link to each other have many paths, so the names of a small file could fill any memory.
    private const long MaxCharacters = 1 << 25;

    // As in the HDF5 library.
    private const int MaxSoftLinks = 16;

    private readonly AddressSpace file;
    private readonly GlobalHeap globalHeap;
    private readonly bool isNetCdf;
    private readonly Dictionary<long, Node> nodes = [];
    private int objects;
    private long characters;

    public Hierarchy(AddressSpace file)
    {
        this.file = file;
        globalHeap = new GlobalHeap(file);
        var root = new ObjectHeader(file, file.Root);
        var group = root.IsGroup ? ReadGroup(root) : throw AddressSpace.Damaged("its root group");
        nodes[file.Root] = new Node(Members: group);
        isNetCdf = IsNetCdf(root);
        Walk(group, "", [file.Root]);
    }

    public List<NamedDataset> Datasets { get; } = [];

    /// <summary>The links that lead nowhere, and the objects that cannot be told.</summary>
    public List<ArrayInfo> Refused { get; } = [];

    // Damage here must not spoil the file, and netCDF's variables have marks of their own.
    private bool IsNetCdf(ObjectHeader root)
    {
        try
        {
            return new Attributes(file, globalHeap, root).Has("_NCProperties");
        }
        catch (InvalidDataException)
        {
            return false;
        }
    }

    private void Walk(Dictionary<string, Link> group, string prefix, long[] ancestors)
    {
        foreach (var link in group.Values)
        {
            var name = prefix + link.Name;
            Count(1, name.Length);
            var softLinks = 0;
            var target = Follow(link, ancestors[^1], ref softLinks);
            if (target is not HardLink { Address: var address })
            {
                var path = Wording.Printable((link as SoftLink)?.Path);
                Refuse(name, "link", (target as RefusedLink)?.Refusal ?? $"it is a link to \"{path}\", which cannot be opened");
                continue;
            }

            switch (NodeAt(address))
            {
                case { Refusal: { } refusal }:
                    Refuse(name, "unknown", refusal);
                    break;
                case { Dataset: { } dataset }:
                    foreach (var member in dataset.Arrays.Skip(1))
                    {
                        Count(1, name.Length + member.Info.Name.Length);
                    }

                    Datasets.Add(new NamedDataset(prefix, link.Name, address, link is SoftLink, dataset));
                    break;
                case { Members: { } members } when !ancestors.Contains(address):
                    if (ancestors.Length < MaxDepth)
                    {
                        Walk(members, name + "/", [.. ancestors, address]);
                    }
                    else
                    {
                        Refuse(name, "unknown", $"it is a group at a depth of over {MaxDepth}");
                    }

                    break;
            }
        }
    }

    private void Count(int moreObjects, long moreCharacters)
    {
        objects += moreObjects;
        characters += moreCharacters;
        if (objects > MaxObjects || characters > MaxCharacters)
        {
            throw new InvalidDataException($"the HDF5 file has over {MaxObjects} objects, or names of absurd length.");
        }
    }

    private void Refuse(string name, string type, string reason) =>
        Refused.Add(new ArrayInfo(name, [], type) { Unsupported = reason });

    // The hard or refused link at the end of any soft ones, or null if they lead nowhere.
    private Link? Follow(Link link, long group, ref int softLinks)
    {
        if (link is not SoftLink { Path: var path })
        {
            return link;
        }

        if (++softLinks > MaxSoftLinks)
        {
            return null;
        }

        Link? reached = new HardLink("", path.StartsWith('/') ? file.Root : group);
        foreach (var part in path.Split('/').Where(part => part is not ("" or ".")))
        {
            if (reached is HardLink { Address: var address })
            {
                var next = NodeAt(address).Members?.GetValueOrDefault(part);
                reached = next is null ? null : Follow(next, address, ref softLinks);
            }
        }

        return reached;
    }

    private Node NodeAt(long address)
    {
        if (!nodes.TryGetValue(address, out var node))
        {
            node = ReadNode(address);
            nodes[address] = node;
        }

        return node;
    }

    private Node ReadNode(long address)
    {
        try
        {
            var header = new ObjectHeader(file, address);
            return header.IsGroup ? new Node(Members: ReadGroup(header))
                : header.IsNamedType ? new Node()
                : new Node(Dataset: Dataset.Read(file, globalHeap, header, isNetCdf));
        }
        catch (InvalidDataException e)
        {
            return new Node(Refusal: Dataset.Reason(e));
        }
    }

    private Dictionary<string, Link> ReadGroup(ObjectHeader header)
    {
        var members = new Dictionary<string, Link>();
        foreach (var link in Links.Of(file, header))
        {
            Count(0, link.Name.Length);
            members[link.Name] = members.ContainsKey(link.Name) ? new RefusedLink(link.Name, Hdf5File.SameName) : link;
        }

        return members;
    }

    /// <summary>A group, a dataset, or the reason why it cannot be told. A named type is none of these.</summary>
    private sealed record Node(Dictionary<string, Link>? Members = null, Dataset? Dataset = null, string? Refusal = null);
}
