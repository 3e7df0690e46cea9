using System.Buffers;
using System.Collections.Concurrent;
using Microsoft.AspNetCore.Connections;

namespace OnlineSme.Server;

/// <summary>
/// Kestrel's buffers. It reads a socket one block at a time, and its own blocks are 4 kB: a system call and a pass through
/// its pipes for every shot. Larger blocks spread that cost over many.
/// </summary>
internal sealed class LargeBlockPool : MemoryPool<byte>, IMemoryPoolFactory<byte>
{
    private const int BlockBytes = 64 << 10;

    /// <summary>Blocks beyond 64 MB are left to the garbage collector when they come back.</summary>
    private const int MostKept = 1024;

    private readonly ConcurrentQueue<Block> free = new();
    private int kept;

    public override int MaxBufferSize => BlockBytes;

    public MemoryPool<byte> Create(MemoryPoolOptions? options = null) => this;

    public override IMemoryOwner<byte> Rent(int minBufferSize = -1)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan(minBufferSize, BlockBytes);
        if (!free.TryDequeue(out var block))
        {
            return new Block(this);
        }

        Interlocked.Decrement(ref kept);
        return block;
    }

    /// <summary>Each listener disposes of the pool that they share, and it holds nothing but managed memory.</summary>
    protected override void Dispose(bool disposing)
    {
    }

    private void Return(Block block)
    {
        if (Interlocked.Increment(ref kept) <= MostKept)
        {
            free.Enqueue(block);
        }
        else
        {
            Interlocked.Decrement(ref kept);
        }
    }

    private sealed class Block(LargeBlockPool pool) : IMemoryOwner<byte>
    {
        public Memory<byte> Memory { get; } = GC.AllocateUninitializedArray<byte>(BlockBytes, pinned: true);

        public void Dispose() => pool.Return(this);
    }
}
