import { Controller, Get } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiProperty, ApiTags } from '@nestjs/swagger';
import { Access } from '@gpdocs/auth';
import { Activity } from '@gpdocs/inbox';

class StrandedView {
  @ApiProperty() ods!: string;
  @ApiProperty() name!: string;
  @ApiProperty({ type: String, nullable: true }) successor!: string | null;
  @ApiProperty({ description: 'How many letters wait there.' }) waiting!: number;
  @ApiProperty({ description: 'When the first of them arrived.' }) oldest!: Date;
}

class StrandedList {
  @ApiProperty({ type: [StrandedView] }) items!: StrandedView[];
}

@ApiTags('Operators')
@Access('admin')
@Controller('api/v1/admin/stranded-letters')
export class StrandedLettersController {
  constructor(private readonly activity: Activity) {}

  @ApiOperation({ summary: 'List the closed practices where letters still wait for a decision' })
  @ApiOkResponse({ type: StrandedList })
  @Get()
  async list(): Promise<StrandedList> {
    return { items: await this.activity.closedPractices() };
  }
}
