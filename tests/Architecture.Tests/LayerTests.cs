namespace OnlineSme.Architecture.Tests;

public sealed class LayerTests
{
    /// <summary>Each project's layers from the lowest up, as docs/architecture.md describes them.</summary>
    [Theory]
    [InlineData(
        "OnlineEstimator",
        "Numerics Estimates Models Detection Dynamics Simulation Filtering Inference Contrast Diagnostics Likelihood "
        + "Sweeps Planning root")]
    [InlineData("Ingest", "Requests Scheduling Context Memory Wire Sources Runs Live root Services")]
    public void Folders_OfAProject_UseOnlyEarlierLayers(string project, string layers)
    {
        var violations = new Layers(layers.Split(' ')).Violations(ProjectSources.Compile(project)).ToList();

        Assert.True(violations.Count == 0, string.Join('\n', violations));
    }

    [Theory]
    [InlineData("class Low { High? field; }", "High")]
    [InlineData("class Low { int Get() => 1.Doubled(); }", "Doubled")]
    [InlineData("using static Same.High; class Low { int Get() => Constant; }", "Constant")]
    [InlineData("using Other = Same.High; class Low { object Get() => new Other(); }", "High")]
    [InlineData("class Low { List<High> Get() => []; }", "High")]
    [InlineData("partial class High;", "High")]
    public void Violations_UseOfALaterFolderInTheSameNamespace_IsFound(string low, string used)
    {
        Assert.Equal([$"Low/Inner/Low.cs uses {used} of High.cs"], Violations(low, "Low", Layers.Root));
    }

    [Fact]
    public void Violations_UseOfAnEarlierFolderOrMentionInAComment_IsAllowed()
    {
        Assert.Empty(Violations("class Low { High? field; }", Layers.Root, "Low"));
        Assert.Empty(Violations("/// <summary>For <see cref=\"High\"/>.</summary>\nclass Low { int High; }", "Low", Layers.Root));
    }

    [Fact]
    public void Violations_FoldersThatDifferFromTheTable_AreFound()
    {
        Assert.Equal(
            ["Low has no place among the layers", "Gone is a layer without files"],
            Violations("class Low;", "Gone", Layers.Root));
    }

    private static IEnumerable<string> Violations(string low, params string[] layers)
    {
        const string High = """
            partial class High { public const int Constant = 1; }
            static class Extensions { public static int Doubled(this int number) => 2 * number; }
            """;
        return new Layers(layers).Violations(ProjectSources.Compile(
            "Sample", [("Low/Inner/Low.cs", $"namespace Same;\n{low}"), ("High.cs", $"namespace Same;\n{High}")], usings: []));
    }
}
