using System.Buffers.Binary;
using OnlineSme.Models;

namespace OnlineSme.Tests.Fixtures;

/// <summary>Estimators saved in any format must open, continue and merge. See docs/storage.md to add a format.</summary>
public sealed class SavedEstimatorTests
{
    private static readonly string Root = Path.Combine(Repository.Root, "tests", "OnlineEstimator.Tests", "Fixtures");

    public static TheoryData<string, string> Fixtures
    {
        get
        {
            var fixtures = new TheoryData<string, string>();
            foreach (var format in new DirectoryInfo(Root).GetDirectories("format-*"))
            {
                Array.ForEach(format.GetDirectories(), fixture => fixtures.Add(format.Name, fixture.Name));
            }

            return fixtures;
        }
    }

    [Theory]
    [MemberData(nameof(Fixtures))]
    public void Estimator_OfEachFormat_GivesWhatTheBuildThatSavedItGave(string format, string name)
    {
        string folder = Path.Combine(Root, format, name);

        OpenContinueAndMerge(folder).AssertSameAsIn(folder);
    }

    [Theory]
    [InlineData("format-1", "68b682b14d265698")]
    public void Fixtures_OfAReleasedFormat_AreUntouched(string format, string digest) =>
        Assert.Equal(digest, FixtureFolder.Digest(Path.Combine(Root, format)));

    [Fact]
    public async Task CurrentFormat_HasFixtures()
    {
        byte[] saved = new Estimator(new PreparedModel(Model.Parse(FixtureCase.All[0].ModelText))).Save();
        string folder = Path.Combine(Root, $"format-{BinaryPrimitives.ReadInt32LittleEndian(saved.AsSpan(4))}");

        await FixtureFolder.WriteOnceAsync(folder, _ => Task.WhenAll(
            FixtureCase.All.Select(recipe => WriteAsync(recipe, Path.Combine(folder, recipe.Name)))));

        Assert.True(Directory.Exists(folder), "Run this test with SME_WRITE_FIXTURE=1 to write the fixtures of a new format.");
    }

    private static FixtureResults OpenContinueAndMerge(string folder)
    {
        Model model = Model.Parse(File.ReadAllText(Path.Combine(folder, "model.toml")));
        var prepared = new PreparedModel(model, Bytes("basis.bin"));
        FixtureRow[] rows = FixtureRow.Read(Path.Combine(folder, "rows.bin"), model);
        byte[] state = Bytes("state.bin");
        byte[] other = Bytes("other-state.bin");
        var results = new FixtureResults();

        Estimator opened = Estimator.Restore(prepared, state);
        Record(FixtureResults.Opened, opened);

        // What this build saves must still fit the basis as this build saves it.
        var preparedAgain = new PreparedModel(model, prepared.SaveBasis());
        Record($"{FixtureResults.Opened} and saved again", Estimator.Restore(preparedAgain, opened.Save()));

        Estimator continued = Feed(Estimator.Restore(prepared, state), rows);
        Record("continued", continued);
        Record("merged", Estimator.Merge(prepared, [state, other]));
        Record("continued and merged", Estimator.Merge(prepared, [continued.Save(), other]));
        return results;

        byte[] Bytes(string file) => File.ReadAllBytes(Path.Combine(folder, file));

        void Record(string stage, Estimator estimator)
        {
            foreach (EstimatorKind kind in estimator.Kinds)
            {
                results.Add(stage, kind.ToString().ToLowerInvariant(), RecordedEstimate.Of(estimator.Fit(kind)));
            }
        }
    }

    private static async Task WriteAsync(FixtureCase recipe, string folder)
    {
        var prepared = new PreparedModel(Model.Parse(recipe.ModelText));
        FixtureRow[] rows = recipe.Simulate(seed: 1);
        FixtureRow[] otherRows = recipe.Simulate(seed: 2)[..((recipe.SavedRows / 2) + 3)];
        Directory.CreateDirectory(folder);
        await File.WriteAllTextAsync(Path.Combine(folder, "model.toml"), recipe.ModelText);
        await File.WriteAllBytesAsync(Path.Combine(folder, "basis.bin"), prepared.SaveBasis());
        await File.WriteAllBytesAsync(Path.Combine(folder, "state.bin"), Feed(new(prepared), rows[..recipe.SavedRows]).Save());
        await File.WriteAllBytesAsync(Path.Combine(folder, "other-state.bin"), Feed(new(prepared), otherRows).Save());
        FixtureRow.Write(Path.Combine(folder, "rows.bin"), rows[recipe.SavedRows..]);
        OpenContinueAndMerge(folder).WriteTo(folder);
    }

    private static Estimator Feed(Estimator estimator, FixtureRow[] rows)
    {
        foreach (FixtureRow row in rows)
        {
            estimator.Add(row.Samples, row.Setting, row.Averages, row.Clipped);
        }

        return estimator;
    }
}
