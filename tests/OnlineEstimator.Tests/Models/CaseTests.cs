using OnlineSme.Models;

namespace OnlineSme.Tests.Models;

public class CaseTests
{
    [Fact]
    public void Parse_EveryReferenceCase_Compiles() => ParseAll(Repository.Case(""));

    [SharedFact]
    public void Parse_EverySharedCase_Compiles() => ParseAll(Path.Combine(Repository.Shared, "cases"));

    private static void ParseAll(string folder)
    {
        string[] files = Directory.GetFiles(folder, "*.toml", SearchOption.AllDirectories);
        Assert.NotEmpty(files);
        Assert.All(files, file =>
        {
            var model = Model.Parse(File.ReadAllText(file), file);
            Assert.Equal(model.Settings.Count, model.Systems.Count);
            Assert.All(model.Systems, system => Assert.Equal(model.Columns.Count, system.Columns.Length));
        });
    }
}
