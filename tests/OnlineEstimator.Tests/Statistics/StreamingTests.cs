using MathNet.Numerics.LinearAlgebra;
using OnlineSme.Models;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Statistics;

/// <summary>The running statistics against formulas that keep every shot. Each seed draws its own case.</summary>
public class StreamingTests
{
    public static TheoryData<int> Seeds => [.. Enumerable.Range(1, 12)];

    [Theory]
    [MemberData(nameof(Seeds))]
    public void VHat_OfAnyRows_IsThePapersTwoPassFormula(int seed)
    {
        var (text, rows) = Draw(seed);
        Estimator estimator = Feed(text, rows);
        Estimate estimate = estimator.Fit();

        Model model = estimator.Prepared.Model;
        double[] theta = [.. estimate.Parameters.Select(parameter => parameter.Value!.Value)];
        Matrix<double> information = Matrix<double>.Build.Dense(theta.Length, theta.Length), sigma = information.Clone();
        foreach (var setting in rows.GroupBy(row => row.Setting))
        {
            double[][] record = MeanRecordAt(model, theta, setting.Key);
            var g = Matrix<double>.Build.DenseOfRowArrays(record[1..]);
            Vector<double> Residual(double[] shot) => Vector<double>.Build.Dense(shot) - Vector<double>.Build.Dense(record[0]);
            var scores = setting.Select(row => (row.Shots, Eta: g * Residual(row.Samples) / model.Record.Dt)).ToList();
            double shots = scores.Sum(score => score.Shots);
            Vector<double> mean = scores.Select(score => score.Eta * score.Shots).Aggregate((one, other) => one + other) / shots;
            information += shots / estimate.Shots * g * g.Transpose() / model.Record.Dt;
            scores.ForEach(score =>
                sigma += shots / estimate.Shots * score.Shots * (score.Eta - mean).OuterProduct(score.Eta - mean) / scores.Count);
        }

        Matrix<double> v = information.Inverse() * sigma * information.Inverse();
        foreach (var (a, b, expected) in v.EnumerateIndexed())
        {
            Assert.Equal(expected, estimate.VHat![a][b], 1e-5 * Math.Sqrt(v[a, a] * v[b, b]));
        }
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void Merge_AnySplitInAnyOrder_EqualsOnePass(int seed)
    {
        var (text, rows) = Draw(seed);
        var random = new Random(seed);
        Row[] shuffled = [.. rows];
        random.Shuffle(shuffled);
        int parts = random.Next(1, 6);
        var states = shuffled.GroupBy(_ => random.Next(parts) * random.Next(2))
            .Select(part => (ReadOnlyMemory<byte>)Feed(text, part).Save());

        Estimate whole = Feed(text, rows).Fit();
        Estimate merged = Estimator.Merge(Prepare(text), [.. states, new Estimator(Prepare(text)).Save()]).Fit();
        AssertSame(whole, merged);
        Assert.Equal(whole.Fit!.Misfit, merged.Fit!.Misfit, 1e-5);
    }

    [Fact]
    public void Scores_RecentAndOfAnyRow_AreThePapersEta()
    {
        string text = Qubit(500);
        double[][] shots = Simulate(text, Truth, 1100, seed: 1);
        Estimator estimator = new Estimator(Prepare(text)).Feed(shots);
        double[] theta = [.. estimator.Fit().Parameters.Select(parameter => parameter.Value!.Value)];
        double[][] record = MeanRecordAt(Model.Parse(text), theta);

        IReadOnlyList<TrajectoryScore> recent = estimator.RecentScores(5000);
        Assert.Equal(Enumerable.Range(76, 1024), recent.Select(score => (int)score.Row));
        foreach (TrajectoryScore score in recent.TakeLast(20))
        {
            double[] expected =
                [.. record[1..].Select(g => g.Select((slope, j) => slope * (shots[score.Row][j] - record[0][j]) / 0.01).Sum())];
            double[] direct = new double[2];
            estimator.Score(shots[score.Row], 0, direct);
            AssertClose(expected, direct, 1e-10);
            AssertClose(expected, score.Score, 1e-4);
        }
    }

    [Theory]
    [InlineData("")]
    [InlineData("[estimation]\nwindow = 100\nlikelihood = true")]
    public void AddBatch_WithABadRow_GivesTheStateOfOneRowAtATime(string more)
    {
        string text = Qubit(500, more: more);
        var batch = new Batch(Simulate(text, Truth, 301, seed: 5));
        batch.Shots[2][9] = double.NaN;
        Estimator singly = new(Prepare(text)), batched = new(Prepare(text));

        batched.AddBatch(ref batch, 0, 1);

        Assert.Equal(batch.Shots.Select(shot => singly.TryAdd(shot, clipped: batch.IsClipped(0, shot))), batch.Rejections);
        Assert.Equal(300, batched.Shots);
        Assert.Equal(singly.Save(), batched.Save());
    }

    [Fact]
    public void Add_CallerWhoFitsWhenItIsDue_NeverSearchesAndEndsAsOneWhoOnlyAdds()
    {
        string text = Qubit(10, more: "[estimation]\nlikelihood = true");
        double[][] shots = [.. Simulate(text, Truth, 3000, seed: 6), .. Simulate(text, [1.6, 0.7], 2000, seed: 7)];
        Estimator attentive = new(Prepare(text)), absent = new Estimator(Prepare(text)).Feed(shots);
        foreach (double[] shot in shots)
        {
            long fitted = attentive.Latest().Shots;
            attentive.Add(shot);
            Assert.Equal(fitted, attentive.Latest().Shots);
            Assert.True(attentive.ReviewDue || !attentive.FitRequired);
            if (attentive.FitRequired)
            {
                attentive.Review();
            }
        }

        Assert.Equal(attentive.Save(), absent.Save());
        Assert.Single(absent.Fit().DriftAlarms);
    }

    [Fact]
    public void TryAdd_HugeOffset_LosesNoDigits()
    {
        double[][] shots = Simulate(Qubit(), Truth, 300, seed: 2);

        var shifted = shots.Select(shot => Array.ConvertAll(shot, y => y + 1e6));
        AssertSame(Fit(Qubit(), shots), Fit(Qubit(channel: "offset = 1e6"), shifted), 1e-3);
    }

    [Theory]
    [InlineData(double.NaN, "sample 7 of column 0 is NaN")]
    [InlineData(double.NegativeInfinity, "sample 7 of column 0 is infinite")]
    [InlineData(1e200, "would overflow the sums")]
    [InlineData(9.9e37, "would overflow the sums")]
    public void TryAdd_BadSample_IsRejectedAndChangesNothing(double value, string reason)
    {
        double[][] shots = Simulate(Qubit(), Truth, 40, seed: 3);
        Estimator estimator = new Estimator(Prepare(Qubit())).Feed(shots);
        byte[] before = estimator.Save();
        shots[0][7] = value;

        Assert.Contains(reason, estimator.TryAdd(shots[0]));
        Assert.Contains("49 numbers", Assert.Throws<ArgumentException>(() => estimator.Add(new double[49])).Message);
        Assert.Contains("averages", estimator.TryAdd(shots[1], averages: 0));
        Assert.Equal(before, estimator.Save());
    }

    [Fact]
    public void TryAddAndRefit_OnceWarm_AllocateNothing()
    {
        // No required fit falls between 7,680 and 15,360 shots.
        string text = Qubit(more: "[estimation]\nwindow = 800");
        double[][] shots = Simulate(text, Truth, 9000, seed: 4);
        Estimator estimator = new Estimator(Prepare(text)).Feed(shots[..8400]);
        estimator.Refit();
        long Allocated(double[][] some)
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            foreach (double[] shot in some)
            {
                estimator.TryAdd(shot);
                estimator.Refit();
            }

            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Allocated(shots[8400..8800]);
        Assert.Equal(0, Allocated(shots[8800..]));
    }

    private static Estimator Feed(string text, IEnumerable<Row> rows)
    {
        var estimator = new Estimator(Prepare(text));
        Assert.All(rows, row => Assert.Null(estimator.TryAdd(row.Samples, row.Setting, row.Shots)));
        return estimator;
    }

    private static (string Text, List<Row> Rows) Draw(int seed)
    {
        var random = new Random(seed);
        (string text, double[] centre) = (seed % 4) switch
        {
            0 => (Qubit(500), new[] { 3, 1.0 }),
            1 => (CaseModel("two-qubits"), [1.4, 2.2, 0.3, 0.2]),
            2 => (CaseModel("ramsey-pulses"), [-1.6, 8.8, 0.6]),
            _ => (CaseModel("kerr-cavity"), [1.5, 0.7, 0.8]),
        };
        double[] theta = Array.ConvertAll(centre, value => value * (0.7 + (0.6 * random.NextDouble())));
        var rows = new List<Row>();
        for (int setting = 0; setting < Prepare(text).Model.Settings.Count; setting++)
        {
            var shots = new Queue<double[]>(Simulate(text, theta, random.Next(300, 700), (ulong)seed, setting));
            while (shots.Count > 0)
            {
                int averages = seed % 3 == 0 ? Math.Min(shots.Count, random.Next(1, 8)) : 1;
                rows.Add(new(setting, averages, Mean([.. Enumerable.Range(0, averages).Select(_ => shots.Dequeue())])));
            }
        }

        return (text, rows);
    }

    private sealed record Batch(double[][] Shots) : IRowBatch
    {
        public List<string?> Rejections { get; } = [];

        public int Count => Shots.Length;

        public ReadOnlySpan<double> Controls(int index) => [];

        public ReadOnlySpan<double> Read(int index) => Shots[index];

        public ReadOnlySpan<TCount> Counts<TCount>(int index)
            where TCount : unmanaged => [];

        public bool IsClipped(int index, ReadOnlySpan<double> row) => row[0] > 0.2;

        public void Settle(int index, string? rejection) => Rejections.Insert(index, rejection);
    }

    private sealed record Row(int Setting, int Shots, double[] Samples);
}
