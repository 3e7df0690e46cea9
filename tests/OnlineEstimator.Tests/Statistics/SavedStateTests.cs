using OnlineSme.Models;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Statistics;

public class SavedStateTests
{
    private static readonly string Text = Qubit(200, more: "[estimation]\nwindow = 500\nlikelihood = true");

    [Fact]
    public void Restore_ThenMoreShots_EqualsAnUnbrokenRun()
    {
        double[][] shots = Simulate(Text, Truth, 1500, seed: 1);
        byte[] saved = new Estimator(Prepare(Text)).Feed(shots[..700]).Save();

        Estimator restored = Estimator.Restore(new(Model.Parse(Text), Prepare(Text).SaveBasis()), saved).Feed(shots[700..]);

        Estimator unbroken = new Estimator(Prepare(Text)).Feed(shots);
        Assert.Equal(3, restored.Kinds.Count);
        Assert.All(restored.Kinds, kind => AssertSame(unbroken.Fit(kind), restored.Fit(kind), 1e-3));
    }

    [Fact]
    public void Restore_DamagedOrForeignState_IsRefusedByName()
    {
        byte[] saved = new Estimator(Prepare(Text)).Feed(Simulate(Text, Truth, 40, seed: 2)).Save(), flipped = [.. saved];
        flipped[saved.Length / 2] ^= 1;
        string Refusal(string text, byte[] state) =>
            Assert.Throws<InvalidDataException>(() => Estimator.Restore(Prepare(text), state)).Message;

        Assert.Contains("damaged", Refusal(Text, flipped));
        Assert.Contains("damaged", Refusal(Text, saved[..^9]));
        Assert.Contains("not a saved estimator", Refusal(Text, Prepare(Text).SaveBasis()));
        Assert.Contains("another basis", Refusal(Qubit(), saved));
        Assert.Contains("does not belong", Refusal(Qubit(200), saved));
        Assert.Throws<InvalidDataException>(() => new PreparedModel(Model.Parse(Qubit()), Prepare(Text).SaveBasis()));
    }

    [Fact]
    public void Save_HundredTimesTheShots_IsBarelyLarger()
    {
        double[][] shots = Simulate(Qubit(500), Truth, 500, seed: 3);
        Estimator estimator = new Estimator(Prepare(Qubit(500))).Feed(shots);
        int early = estimator.Save().Length;

        estimator.Feed(Enumerable.Repeat(shots, 99).SelectMany(same => same));

        Assert.InRange(estimator.Save().Length, early, 1.25 * early);
    }
}
