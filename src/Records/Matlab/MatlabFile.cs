using System.Buffers.Binary;
using OnlineSme.Records.Arrays;

namespace OnlineSme.Records.Matlab;

/// <summary>
/// A MAT-file of level 5, which MATLAB's <c>save</c> (but for <c>-v7.3</c>) and SciPy's <c>savemat</c> write: a header, and then
/// one variable after another.
/// </summary>
internal sealed class MatlabFile : RecordFile
{
    private const int HeaderBytes = 128;
    private const int SubsystemOffsetAt = 116;
    private const int MaxArrays = 100_000;

    private readonly Stream stream;
    private readonly bool bigEndian;
    private readonly MatrixReader reader;
    private readonly List<Variable> variables = [];
    private readonly OrderedDictionary<string, (Variable? Variable, Member Member)> members = [];

    public MatlabFile(Stream stream)
    {
        this.stream = stream;
        var header = ReadHeader(stream);
        bigEndian = IsBigEndian(header) ?? throw new InvalidDataException("the MAT-file's header is damaged or cut short.");
        reader = new(bigEndian);

        // The insides of objects are kept in a variable of their own, which is none of the user's.
        var offset = header.AsSpan(SubsystemOffsetAt);
        var subsystem = bigEndian ? BinaryPrimitives.ReadInt64BigEndian(offset) : BinaryPrimitives.ReadInt64LittleEndian(offset);
        for (long position = HeaderBytes, end = stream.Length; position < end;)
        {
            position = ReadVariable(position, end, listed: position != subsystem);
        }

        Arrays = [.. members.Select(pair => pair.Value.Member.Describe(pair.Key))];
    }

    public override IReadOnlyList<ArrayInfo> Arrays { get; }

    /// <summary>The opening words are only a custom, so the header's end counts too.</summary>
    public static bool IsMatlab(Stream stream)
    {
        var header = ReadHeader(stream);
        return IsBigEndian(header) is not null || header.AsSpan().StartsWith("MATLAB 5.0 MAT-file"u8);
    }

    public override ArraySource OpenArray(ArrayInfo array)
    {
        var (variable, member) = members[array.Name];
        return new MatlabArray(variable!, member, array.Name);
    }

    public override void Dispose()
    {
        variables.ForEach(variable => variable.Dispose());
        stream.Dispose();
    }

    private static byte[] ReadHeader(Stream stream)
    {
        var header = new byte[HeaderBytes];
        stream.Position = 0;
        stream.ReadAtLeast(header, header.Length, throwOnEndOfStream: false);
        stream.Position = 0;
        return header;
    }

    // The header ends with the version 0x0100 and the letters MI, as two 16-bit numbers.
    private static bool? IsBigEndian(byte[] header) => header switch
    {
        [.., 1, 0, (byte)'M', (byte)'I'] => true,
        [.., 0, 1, (byte)'I', (byte)'M'] => false,
        _ => null,
    };

    // Returns where the next one is. A damaged variable is listed as such, and spoils no other whose place is known.
    private long ReadVariable(long position, long end, bool listed)
    {
        Span<byte> bytes = stackalloc byte[Tag.Bytes];
        stream.Position = position;
        var whole = stream.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false) == bytes.Length;
        var tag = Tag.Parse(bytes, bigEndian);
        var next = position + Tag.Bytes + tag.Size;
        var nameless = $"variable at byte {position}";
        if (!whole || tag is not { Type: Tag.Matrix or Tag.Compressed, IsSmall: false } || next > end)
        {
            AddDamaged(nameless, "the file is damaged or cut short from here on");
            return end;
        }

        if (!listed)
        {
            return next;
        }

        List<Member> found;
        Variable? variable = null;
        try
        {
            variable = new(stream, position, tag, bigEndian);
            found = reader.Read(variable);
        }
        catch (Exception e) when (e is InvalidDataException or IOException)
        {
            var name = variable is not null && reader.Name is { Length: > 0 } known ? known : nameless;
            AddDamaged(name, e is VariableException ? e.Message : "its compressed data are damaged");
            return next;
        }
        finally
        {
            variable?.Dispose();
        }

        variables.Add(variable);
        found.ForEach(member => Add((reader.Name is { Length: > 0 } name ? name : nameless) + member.Path, variable, member));
        return next;
    }

    private void AddDamaged(string name, string cause) => Add(name, null, new("", [], Member.Unknown) { Unsupported = cause });

    private void Add(string name, Variable? variable, Member member)
    {
        if (members.Count == MaxArrays)
        {
            throw new InvalidDataException($"the file holds more than {MaxArrays} arrays; save the shots as one matrix.");
        }

        if (!members.TryAdd(name, (variable, member)))
        {
            members[name] = (null, new("", [], Member.Unknown) { Unsupported = "several arrays have this name" });
        }
    }
}
