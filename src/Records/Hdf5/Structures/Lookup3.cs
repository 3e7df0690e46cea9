using System.Buffers.Binary;
using System.Numerics;

namespace OnlineSme.Records.Hdf5.Structures;

/// <summary>The lookup3 hash, with which HDF5 checks its structures and indexes names.</summary>
internal static class Lookup3
{
    private const int BlockSize = 12;

    private static ReadOnlySpan<int> MixRotations => [4, 6, 8, 16, 19, 4];

    private static ReadOnlySpan<int> FinalRotations => [14, 11, 25, 16, 4, 14, 24];

    public static uint Hash(ReadOnlySpan<byte> bytes)
    {
        Span<uint> state = stackalloc uint[3];
        state.Fill(0xDEADBEEF + (uint)bytes.Length);
        if (bytes.IsEmpty)
        {
            return state[2];
        }

        for (; bytes.Length > BlockSize; bytes = bytes[BlockSize..])
        {
            Absorb(state, bytes);
            for (var round = 0; round < MixRotations.Length; round++)
            {
                ref var word = ref state[round % 3];
                ref var previous = ref state[(round + 2) % 3];
                word = (word - previous) ^ BitOperations.RotateLeft(previous, MixRotations[round]);
                previous += state[(round + 1) % 3];
            }
        }

        Span<byte> last = stackalloc byte[BlockSize];
        last.Clear();
        bytes.CopyTo(last);
        Absorb(state, last);
        for (var round = 0; round < FinalRotations.Length; round++)
        {
            ref var word = ref state[(round + 2) % 3];
            var previous = state[(round + 1) % 3];
            word = (word ^ previous) - BitOperations.RotateLeft(previous, FinalRotations[round]);
        }

        return state[2];
    }

    private static void Absorb(Span<uint> state, ReadOnlySpan<byte> block)
    {
        for (var i = 0; i < state.Length; i++)
        {
            state[i] += BinaryPrimitives.ReadUInt32LittleEndian(block[(sizeof(uint) * i)..]);
        }
    }
}
