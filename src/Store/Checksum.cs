using System.Buffers.Binary;
using System.Numerics;
using System.Text;

namespace OnlineSme.Store;

/// <summary>CRC-32C of the rows that counts depend on. SQLite checks its structure, but not the values in it.</summary>
internal static class Checksum
{
    public static long Of(StoredDefinition definition) =>
        ~Start.Add(definition.Id).Add(definition.Name).Add(definition.ModelText).Add(definition.Basis);

    public static long Of(StoredRun run) =>
        ~Start.Add(run.Number).Add(run.Rejected).Add(run.Duplicates).Add(run.Abandoned).Add(run.State);

    public static long Of(StoredSource source) => ~Start.Add(source.Id).Add(source.Retired ? 1 : 0).Add(source.Ledger);

    public static long Of(string text) => ~Start.Add(text);

    private static uint Start => uint.MaxValue;

    private static uint Add(this uint crc, long value) => BitOperations.Crc32C(crc, (ulong)value);

    private static uint Add(this uint crc, string text) => crc.Add(Encoding.UTF8.GetBytes(text));

    private static uint Add(this uint crc, ReadOnlySpan<byte> bytes)
    {
        for (; bytes.Length >= sizeof(long); bytes = bytes[sizeof(long)..])
        {
            crc = crc.Add(BinaryPrimitives.ReadInt64LittleEndian(bytes));
        }

        foreach (var value in bytes)
        {
            crc = BitOperations.Crc32C(crc, value);
        }

        return crc;
    }
}
