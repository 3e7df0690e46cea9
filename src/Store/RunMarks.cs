using System.Globalization;
using System.Text;
using OnlineSme.Store.Archive;

namespace OnlineSme.Store;

/// <summary>
/// The highest run that each experiment has reached, kept beside the store so that it outlasts a backup being put back.
/// A mark is written only after its run is committed, so a store that is behind its mark has gone back.
/// </summary>
internal sealed class RunMarks(string dataFolder)
{
    private readonly string folder = Path.Combine(dataFolder, "last-runs");

    /// <summary>Gives an experiment the highest run that has left a mark or an archive in the data folder.</summary>
    public StoredExperiment Compare(StoredExperiment experiment)
    {
        var definition = experiment.Definition;
        Raise(definition.Id, experiment.Run.Number);
        return experiment with
        {
            HighestRun = Math.Max(Read(definition.Id), new ArchiveLayout(dataFolder, definition).HighestRun()),
        };
    }

    public bool Has(string experimentId) => Read(experimentId) > 0;

    public void Raise(string experimentId, long run)
    {
        if (run <= Math.Max(1, Read(experimentId)))
        {
            return;
        }

        // The run is committed, so the reset must not fail here. Clients also tell the server what they know.
        Disk.Try(() =>
        {
            // The number only grows, so one write covers the old one and a kill cannot leave the file empty.
            Directory.CreateDirectory(folder);
            using var file = File.OpenHandle(PathOf(experimentId), FileMode.OpenOrCreate, FileAccess.Write);
            RandomAccess.Write(file, Encoding.ASCII.GetBytes(run.ToString(CultureInfo.InvariantCulture)), 0);
        });
    }

    private long Read(string experimentId)
    {
        var text = "";
        Disk.Try(() => text = File.ReadAllText(PathOf(experimentId)));
        return long.TryParse(text, CultureInfo.InvariantCulture, out var run) ? run : 0;
    }

    /// <summary>An id may come from another node, so it is not trusted to be a file name.</summary>
    private string PathOf(string experimentId) => Path.Combine(folder, Uri.EscapeDataString(experimentId));
}
