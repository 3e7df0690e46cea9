using System.Xml.Linq;

namespace OnlineSme.Architecture.Tests;

/// <summary>Only what users program against is public, so projects must share some internals. These are all who may.</summary>
public sealed class InternalsTests
{
    private const string Grant = "InternalsVisibleTo";

    /// <summary>Each project, and the assemblies that see its internals. Before you add one, try to do without.</summary>
    private static readonly Dictionary<string, string> Friends = new()
    {
        ["Cli"] = "Cli.Tests",
        ["Client"] = "Cli.Tests",
        ["Cluster"] = "sme Server Server.Tests",
        ["Ingest"] = "sme Cluster Monitor Server Server.Tests",
        ["Monitor"] = "Server Server.Tests",
        ["OnlineEstimator"] = "sme Cluster Ingest Records Reports Benchmarks Cli.Tests OnlineEstimator.Tests",
        ["Protos"] = "sme Monitor Cli.Tests Server.Tests",
        ["Records"] = "sme Benchmarks Cli.Tests OnlineEstimator.Tests Records.Tests Server.Tests",
        ["Reports"] = "sme Cli.Tests",
        ["Server"] = "sme Benchmarks Cli.Tests Server.Tests",
        ["Store"] = "sme Cluster Ingest Monitor Server Server.Tests",
    };

    private static readonly string Sources = Path.Combine(Repository.Root, "src");

    public static TheoryData<string> Projects => [.. new DirectoryInfo(Sources).GetDirectories().Select(folder => folder.Name)];

    [Theory]
    [MemberData(nameof(Projects))]
    public void Project_ShowsItsInternals_OnlyToThoseListed(string project)
    {
        var shownTo = XDocument.Load(Path.Combine(Sources, project, $"{project}.csproj")).Descendants(Grant)
            .Select(item => item.Attribute("Include")!.Value.Replace("OnlineSme.", "", StringComparison.Ordinal));

        Assert.Equal(Friends.GetValueOrDefault(project, ""), string.Join(' ', shownTo));
    }

    [Fact]
    public void Internals_AreShown_OnlyByProjectFiles()
    {
        var files = Directory.GetFiles(Repository.Root, "Directory.*")
            .Concat(Directory.GetFiles(Sources, "*", SearchOption.AllDirectories))
            .Where(file => Path.GetExtension(file) is ".cs" or ".props" or ".targets");

        Assert.DoesNotContain(files, file => File.ReadAllText(file).Contains(Grant, StringComparison.Ordinal));
    }
}
