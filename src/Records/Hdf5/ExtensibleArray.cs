using System.Buffers.Binary;
using System.Numerics;

namespace OnlineSme.Records.Hdf5;

/// <summary>A file's base address, and the bytes in each of its addresses and lengths.</summary>
internal readonly record struct Addressing(ulong Base, int AddressSize, int LengthSize)
{
    public bool IsDefined(ulong address) => address != ulong.MaxValue >> (64 - (8 * AddressSize)) && address != ulong.MaxValue;
}

/// <summary>The chunk index of a dataset with one unlimited axis, in the format of HDF5 1.10 and later.</summary>
/// <remarks>
/// PureHDF's fails unless that axis is the first. The first entries sit in an index block. The rest are in data blocks, in
/// groups whose number and size of blocks double in turn; later groups have a secondary block, and large blocks have pages.
/// </remarks>
internal sealed class ExtensibleArray
{
    private const int ChecksumSize = 4;

    private readonly Stream file;
    private readonly Addressing addressing;
    private readonly ulong chunkBytes;
    private readonly ulong entrySize;
    private readonly ulong offsetSize;
    private readonly ulong directEntries;
    private readonly ulong smallestBlock;
    private readonly ulong fewestPointers;
    private readonly ulong pageEntries;
    private readonly ulong count;
    private readonly ulong indexBlock;

    public ExtensibleArray(Stream file, Addressing addressing, ulong header, int chunkBytes)
    {
        (this.file, this.addressing, this.chunkBytes) = (file, addressing, (ulong)chunkBytes);
        Expect(header, "EAHD"u8);
        entrySize = Read(header + 6, 1);
        offsetSize = (Read(header + 7, 1) + 7) / 8;
        directEntries = Read(header + 8, 1);
        smallestBlock = Read(header + 9, 1);
        fewestPointers = Read(header + 10, 1);
        pageEntries = 1UL << (int)Read(header + 11, 1);
        count = Read(header + 12 + (4 * (ulong)addressing.LengthSize), addressing.LengthSize);
        indexBlock = Address(header + 12 + (6 * (ulong)addressing.LengthSize));
    }

    private ulong AddressSize => (ulong)addressing.AddressSize;

    // Signature, version, client and the header's address.
    private ulong Prefix => 6 + AddressSize;

    public ChunkPlace Find(ulong index)
    {
        if (index >= count || Locate(index) is not { } entry)
        {
            return default;
        }

        var sizeBytes = (int)(entrySize - AddressSize) - 4;
        return entrySize == AddressSize
            ? new ChunkPlace(Address(entry), chunkBytes, 0)
            : new ChunkPlace(Address(entry), Read(entry + AddressSize, sizeBytes), (uint)Read(entry + entrySize - 4, 4));
    }

    private ulong? Locate(ulong index)
    {
        Expect(indexBlock, "EAIB"u8);
        if (index < directEntries)
        {
            return indexBlock + Prefix + (index * entrySize);
        }

        index -= directEntries;
        var group = BitOperations.Log2((index / smallestBlock) + 1);
        var blockEntries = smallestBlock << ((group + 1) / 2);
        var (block, entry) = Math.DivRem(index - (smallestBlock * ((1UL << group) - 1)), blockEntries);
        var (page, pages) = (entry / pageEntries, blockEntries > pageEntries ? blockEntries / pageEntries : 0);
        var pointers = indexBlock + Prefix + (directEntries * entrySize);
        var directGroups = 2 * BitOperations.Log2(fewestPointers);
        if (group < directGroups)
        {
            pointers += AddressSize * (ulong)Enumerable.Range(0, group).Sum(earlier => 1L << (earlier / 2));
        }
        else
        {
            var secondary = Address(pointers + (AddressSize * ((2 * (fewestPointers - 1)) + (ulong)(group - directGroups))));
            if (!addressing.IsDefined(secondary))
            {
                return null;
            }

            Expect(secondary, "EASB"u8);
            var (bitmap, bit) = (secondary + Prefix + offsetSize, (block * pages) + page);
            if (pages > 0 && (Read(bitmap + (bit / 8), 1) & (0x80UL >> (int)(bit % 8))) == 0)
            {
                return null;
            }

            pointers = bitmap + (((pages + 7) / 8) << (group / 2));
        }

        var data = Address(pointers + (block * AddressSize));
        if (!addressing.IsDefined(data))
        {
            return null;
        }

        Expect(data, "EADB"u8);
        return data + Prefix + offsetSize + (entry * entrySize) + (pages > 0 ? (page + 1) * ChecksumSize : 0);
    }

    private void Expect(ulong address, ReadOnlySpan<byte> signature)
    {
        if (Read(address, 4) != BinaryPrimitives.ReadUInt32LittleEndian(signature))
        {
            throw new InvalidDataException("The index of its chunks is damaged.");
        }
    }

    private ulong Address(ulong address) => Read(address, addressing.AddressSize);

    private ulong Read(ulong address, int size)
    {
        Span<byte> bytes = stackalloc byte[8];
        bytes.Clear();
        file.Position = (long)(addressing.Base + address);
        file.ReadExactly(bytes[..size]);
        return BinaryPrimitives.ReadUInt64LittleEndian(bytes);
    }
}
