using OnlineSme.Models.Parsing;

namespace OnlineSme.Models.Compilation;

/// <summary>The steps from a model's text to its equations.</summary>
internal static class ModelCompiler
{
    public static Model Compile(string text, string fileName)
    {
        var root = TomlReader.Read(text, fileName);
        var file = new ModelFile(root);
        string[] columns = file.Readout?.Columns ?? [.. file.Channels.SelectMany(channel => channel.Columns)];
        var record = file.Readout is null ? ReadRecord(root, file, columns.Length) : new(1, 1);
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
            Controls = file.Controls,
            Systems = file.Readout is null ? CompileSettings(file, record, ladders) : [],
            Readouts = file.Readout is null ? [] : ReadoutCompiler.Compile(file, ladders),
            Ladders = ladders.Sizes,
            Physics = [.. NormalForm.Of(file)],
        };
        Refuse(estimationTable, OptionTables.Check(estimation, record, model));
        return model;
    }

    public static MonitoredSystem[] CompileSettings(ModelFile file, RecordFormat record, Ladders ladders)
    {
        var sampler = new Sampler(file.Parameters, OptionTables.End(record)) { Ladders = ladders };
        var scope = new Scope(sampler, file.Definitions);
        var compiler = new SettingCompiler(file, record, sampler, scope);
        MonitoredSystem[] systems = [.. file.Settings.Select(setting => InSetting(setting, () =>
        {
            var system = compiler.Compile(setting);
            CheckPeriods(file, a => Periodicity.Check(sampler, system, a));
            return system;
        }))];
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
    }

    /// <summary>Names the setting in any error.</summary>
    public static T InSetting<T>(Setting setting, Func<T> compile)
    {
        try
        {
            return compile();
        }
        catch (ModelException error) when (setting.Name.Length > 0)
        {
            throw new ModelException($"{error.Message} (in setting '{setting.Name}')");
        }
    }

    public static void CheckPeriods(ModelFile file, Action<int> check)
    {
        foreach (var (a, _) in file.Parameters.Index().Where(parameter => parameter.Item.Periodic))
        {
            file.ParameterFields[a].Required("periodic").KeyPlace.Blame(() => check(a));
        }
    }

    private static RecordFormat ReadRecord(Field root, ModelFile file, int columns)
    {
        var table = ModelFile.Section(root, "record");
        var record = OptionTables.ReadRecord(table, file.Constants);
        Refuse(table, OptionTables.Check(record, columns, file.Settings.Count));
        foreach (Channel channel in file.Channels)
        {
            Refuse(channel.Table, DetectorKeys.Check(channel.Path, record));
        }

        return record;
    }

    private static void Refuse(Field table, Objection? objection)
    {
        if (objection is not null)
        {
            throw (table[objection.Key] ?? table).Place.Error(objection.Reason);
        }
    }
}
