using OnlineSme.Models.Parsing;

namespace OnlineSme.Models.Compilation;

/// <summary>The steps from a model's text to its equations.</summary>
internal static class ModelCompiler
{
    public static Model Compile(string text, string fileName)
    {
        var root = TomlReader.Read(text, fileName);
        var file = new ModelFile(root);
        string[] columns = [.. file.Channels.SelectMany(channel => channel.Columns)];

        var recordTable = ModelFile.Section(root, "record");
        var record = OptionTables.ReadRecord(recordTable, file.Constants);
        Refuse(recordTable, OptionTables.Check(record, columns.Length, file.Settings.Count));
        foreach (Channel channel in file.Channels)
        {
            Refuse(channel.Table, DetectorKeys.Check(channel.Path, record));
        }

        var estimationTable = root["estimation"] ?? Field.NewTable("estimation", root.Place);
        var estimation = OptionTables.ReadEstimation(estimationTable, file.Constants);

        var ladders = new Ladders();
        var model = new Model
        {
            Text = text,
            TimeUnit = file.TimeUnit,
            Parameters = file.Parameters,
            Derived = [.. file.Derived.Select(entry => new DerivedQuantity(entry.Name, entry.Unit))],
            DerivedFormulas = DerivedCompiler.Compile(file),
            Settings = [.. file.Settings.Select(setting => setting.Name)],
            Columns = [.. columns],
            Record = record,
            Estimation = estimation,
            Systems = CompileSettings(file, record, ladders),
            Ladders = ladders.Sizes,
            Physics = [.. NormalForm.Of(file)],
        };
        Refuse(estimationTable, OptionTables.Check(estimation, record, model.IsSmoothed));
        return model;
    }

    public static MonitoredSystem[] CompileSettings(ModelFile file, RecordFormat record, Ladders ladders)
    {
        var sampler = new Sampler(file.Parameters, OptionTables.End(record)) { Ladders = ladders };
        var scope = new Scope(sampler, file.Definitions);
        var compiler = new SettingCompiler(file, record, sampler, scope);
        MonitoredSystem[] systems = [.. file.Settings.Select(CompileSetting)];
        if (file.ParameterFields.Where((_, a) => (scope.UsedParameters >> a & 1) == 0).FirstOrDefault() is { } unused)
        {
            throw unused.KeyPlace.Error(
                $"parameter '{unused.Name}' is never used by the system or a channel, so it cannot be estimated");
        }

        if (file.Spreads.Where((_, j) => (scope.UsedParameters & ScalarProgram.DrawBit(j)) == 0).FirstOrDefault() is { } idle)
        {
            throw idle.KeyPlace.Error($"'{idle.Name}' is never used by the system or a channel, so its spread has no effect");
        }

        return systems;

        MonitoredSystem CompileSetting(Setting setting)
        {
            try
            {
                var system = compiler.Compile(setting);
                foreach (var (a, _) in file.Parameters.Index().Where(parameter => parameter.Item.Periodic))
                {
                    file.ParameterFields[a].Required("periodic").KeyPlace.Blame(() => Periodicity.Check(sampler, system, a));
                }

                return system;
            }
            catch (ModelException error) when (setting.Name.Length > 0)
            {
                throw new ModelException($"{error.Message} (in setting '{setting.Name}')");
            }
        }
    }

    private static void Refuse(Field table, Objection? objection)
    {
        if (objection is not null)
        {
            throw (table[objection.Key] ?? table).Place.Error(objection.Reason);
        }
    }
}
