namespace OnlineSme.Tests;

/// <summary>The example sweep, with results drawn from its closed form.</summary>
internal static class RamseySweep
{
    public const string At = "detuning=1.3,t2=12,scale=0.8,level=1.5";

    public static string Path => System.IO.Path.Combine(Repository.Root, "examples", "sweep.toml");

    public static string Text => File.ReadAllText(Path);

    public static double[] Truth => [1.3, 12, 0.8, 1.5];

    public static double Mean(double[] theta, double wait, double angle) =>
        (theta[2] * Math.Exp(-wait / theta[1]) * Math.Cos((theta[0] * wait) - angle)) + theta[3];

    /// <summary>An outcome of plus or minus one, scaled, with uniform noise of the model's 0.4.</summary>
    public static double Draw(Random random, double wait, double angle, double[]? theta = null)
    {
        theta ??= Truth;
        double z = (Mean(theta, wait, angle) - theta[3]) / theta[2];
        return (theta[2] * Math.Sign(z - ((2 * random.NextDouble()) - 1))) + theta[3]
            + (0.4 * Math.Sqrt(12) * (random.NextDouble() - 0.5));
    }

    /// <summary>Rows of wait, angle and result, which take 61 waits and both angles in turn.</summary>
    public static double[][] Rows(int count, int seed, double[]? theta = null)
    {
        var random = new Random(seed);
        return [.. Enumerable.Range(0, count).Select(i => (Wait: i % 61 * 0.5, Angle: i % 2 * Math.PI / 2))
            .Select(at => new[] { at.Wait, at.Angle, Draw(random, at.Wait, at.Angle, theta) })];
    }
}
