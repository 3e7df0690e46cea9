using CsCheck;
using OnlineSme.Ingest.Sources;

namespace OnlineSme.Server.Tests;

public sealed class RangeSetTests
{
    [Fact]
    public void RangeSet_AfterAnyAdditions_AgreesWithAPlainSet() => Gen.Select(Gen.Int[0, 60], Gen.Int[1, 8]).Array[0, 20].Sample(
        additions =>
        {
            var (ledger, plain) = (new ShotLedger(), new HashSet<long>());
            foreach (var (start, length) in additions)
            {
                Assert.Equal(
                    plain.Any(n => n >= start - 1 && n <= start + length), ledger.Settled.Touches(start, start + length));
                ledger.Settled.Add(start, start + length);
                plain.UnionWith(Enumerable.Range(start, length).Select(n => (long)n));
            }

            var set = ShotLedger.Decode(ledger.Encode()).Settled;
            Assert.Equal(plain.Count(n => !plain.Contains(n - 1)), set.Ranges.Count);
            for (var number = 0; number < 70; number++)
            {
                var change = Enumerable.Range(number, 80).FirstOrDefault(n => plain.Contains(n) != plain.Contains(number), -1);
                Assert.Equal((plain.Contains(number), change < 0 ? long.MaxValue : change), set.Probe(number));
            }
        },
        seed: "0N0XIzNsQ0O2",
        iter: 300,
        threads: 1);
}
