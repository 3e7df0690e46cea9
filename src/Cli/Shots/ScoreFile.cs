using OnlineSme.Cli.Arguments;
using OnlineSme.Cli.Views;
using OnlineSme.Records;

namespace OnlineSme.Cli.Shots;

/// <summary>Writes every row's score at the final estimate, in a second pass over the records.</summary>
/// <remarks>A rejected row keeps its place, with no values, so that the scores line up with the records.</remarks>
internal static class ScoreFile
{
    public static void Write(OutputFile file, FileFit fit, RecordSet records, Progress progress, CancellationToken stop)
    {
        var model = fit.Estimator.Prepared.Model;
        var score = new double[model.Parameters.Count];
        using var array = file.HasExtension(".npy")
            ? NpyWriter.Create(file.Path, StoredType.Float64, [score.Length], file.Force)
            : null;
        using var table = array is null ? file.CreateText() : null;
        if (table is not null)
        {
            Csv.WriteRow(table, ["file", "row", "setting", .. model.ParameterNames().Select(Csv.Text)]);
        }

        progress.Begin("Scoring", records.Rows, "rows");
        foreach (var block in records.Blocks(stop))
        {
            var firstInFile = records.Find(block.First).Row;
            for (var row = 0; row < block.Rows; row++)
            {
                if (fit.WasRejected(block.First + row))
                {
                    Array.Fill(score, double.NaN);
                }
                else
                {
                    var values = block.Row(row);
                    fit.Estimator.ScoreAt(
                        values[..model.Controls.Count], values[model.Controls.Count..], block.Source.Setting, score);
                }

                array?.Write(score);
                if (table is not null)
                {
                    Csv.WriteRow(table, [
                        Csv.Text(block.Source.Path),
                        Csv.Number(firstInFile + row),
                        Csv.Text(model.Settings[block.Source.Setting]),
                        .. score.Select(value => Csv.Number(value)),
                    ]);
                }
            }

            progress.Advance(block.Rows);
        }
    }
}
