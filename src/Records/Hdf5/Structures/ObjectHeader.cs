namespace OnlineSme.Records.Hdf5.Structures;

internal enum MessageType
{
    Dataspace = 0x01,
    LinkInfo = 0x02,
    Datatype = 0x03,
    Link = 0x06,
    ExternalFiles = 0x07,
    Layout = 0x08,
    Filters = 0x0B,
    Attribute = 0x0C,
    Continuation = 0x10,
    SymbolTable = 0x11,
    AttributeInfo = 0x15,
    LastKnown = 0x18,
}

/// <summary>The messages that describe a group, a dataset or a named type.</summary>
internal sealed class ObjectHeader
{
    /// <summary>The flag of a message that is only a pointer to the real one.</summary>
    public const int SharedFlag = 0x02;

    private const int MustBeUnderstoodFlag = 0x80;
    private const string What = "an object's header";

    private readonly AddressSpace file;
    private readonly List<(MessageType Type, int Flags, Cursor Body)> messages = [];
    private readonly bool isVersion2;
    private readonly bool hasCreationOrder;

    public ObjectHeader(AddressSpace file, long address)
    {
        this.file = file;
        var start = file.Read(address, 6, What);
        isVersion2 = start.Span.StartsWith("OHDR\x02"u8);
        if (isVersion2)
        {
            var flags = start.At(5).Byte();
            hasCreationOrder = (flags & 0x04) != 0;
            var times = (flags & 0x20) != 0 ? 16 : 0;
            var attributeLimits = (flags & 0x10) != 0 ? 4 : 0;
            var sizeAt = 6 + times + attributeLimits;
            var sizeWidth = 1 << (flags & 0x03);
            var size = file.Read(address + sizeAt, sizeWidth, What).Number(sizeWidth);
            AddMessages(file.ReadChecked(address, sizeAt + sizeWidth + size, What).Skip(sizeAt + sizeWidth));
        }
        else
        {
            start.Expect([1]);
            AddMessages(file.Read(address + 16, file.Read(address + 8, 4, What).UInt32(), What));
        }

        FollowContinuations();
    }

    public bool IsGroup => Has(MessageType.SymbolTable) || Has(MessageType.LinkInfo) || Has(MessageType.Link);

    public bool IsNamedType => Has(MessageType.Datatype) && !Has(MessageType.Dataspace) && !Has(MessageType.Layout);

    /// <summary>The message of another object, such as a named type, that a shared message points to.</summary>
    public static Cursor Follow(AddressSpace file, Cursor pointer, MessageType type)
    {
        const int InSharedHeap = 1;
        var version = pointer.Byte();
        var place = pointer.Byte();
        pointer.Require(version is >= 1 and <= 3);
        if (version == 3 && place == InSharedHeap)
        {
            throw SharedTable();
        }

        var owner = new ObjectHeader(file, pointer.Skip(version == 1 ? 6 + file.LengthSize : 0).Address());
        return owner.messages.Find(message => message.Type == type && (message.Flags & SharedFlag) == 0).Body
            ?? throw pointer.Damaged();
    }

    public static InvalidDataException SharedTable() => AddressSpace.Unsupported("table of shared messages");

    public bool Has(MessageType type) => messages.Exists(message => message.Type == type);

    public IEnumerable<Cursor> All(MessageType type) => messages
        .Where(message => message.Type == type)
        .Select(message => (message.Flags & SharedFlag) == 0 ? message.Body.At(0) : Follow(file, message.Body.At(0), type));

    public Cursor? Find(MessageType type) => All(type).FirstOrDefault();

    public Cursor Get(MessageType type) => Find(type) ?? throw AddressSpace.Damaged(What);

    private void FollowContinuations()
    {
        var seen = new HashSet<long>();
        var total = 0L;
        for (var i = 0; i < messages.Count; i++)
        {
            if (messages[i] is (MessageType.Continuation, _, var pointer))
            {
                var address = pointer.Address();
                var length = pointer.Length();
                total += length;
                pointer.Require(seen.Add(address) && total <= file.Size);
                AddMessages(isVersion2
                    ? file.ReadChecked(address, length - AddressSpace.ChecksumSize, What).Expect("OCHK"u8)
                    : file.Read(address, length, What));
            }
        }
    }

    private void AddMessages(Cursor block)
    {
        var spare = !isVersion2 ? 3 : hasCreationOrder ? 2 : 0;
        var typeWidth = isVersion2 ? 1 : 2;
        while (block.Remaining >= typeWidth + 3 + spare)
        {
            var type = (MessageType)block.Number(typeWidth);
            var size = block.UInt16();
            var flags = block.Byte();
            var body = block.Skip(spare).Take(size);
            if (type > MessageType.LastKnown && (flags & MustBeUnderstoodFlag) != 0)
            {
                throw AddressSpace.Unsupported($"header message {(int)type}");
            }

            if (Enum.IsDefined(type))
            {
                messages.Add((type, flags, body));
            }
        }
    }
}
